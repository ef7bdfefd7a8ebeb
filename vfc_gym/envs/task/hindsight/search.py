"""Good actions, by annealing among the candidates that the nodes took at the best prices."""

import numpy as np

from ....kernels import Index, Records, inline_kernel, kernel
from ....kernels.elementary import log
from ....kernels.streams import random_bits, uniform
from ..episode import Episode
from ..serving import NONE, serve

_HOT, _COLD = 0.12, 0.0  # temperatures, as fractions of the mean price
_MOST_MOVED = 3
_ONWARD = 0.7  # the chance that a task pushes another one out of its new node
# A task may be dropped once its price is this fraction of its cost when missed.
_DEAR, _LEAST_DROP_SHARE = 0.7, 0.05

# A node just after one of its candidates, and what that saves against a miss.
_STATE = np.dtype([("row", "i8"), ("band_free", "i8"), ("cpu_free", "i8"), ("saving_s", "f8")])


def search(
    episode: Episode, rows: Records, shares: np.ndarray, prices_s: np.ndarray, sweeps: int
) -> np.ndarray:
    """An action for each task, (T,), given how often each of the candidates `rows` was taken."""
    rows, shares, tasks = rows[shares > 0], shares[shares > 0], np.arange(len(prices_s))
    # Dropping a task is one more option, with the share that the nodes left over.
    left = np.maximum(1 - np.bincount(rows["task"], shares, len(tasks)), _LEAST_DROP_SHARE)
    may_drop = (prices_s > _DEAR * episode.tasks["miss_cost_s"]) | (left == 1)
    task = np.append(rows["task"], tasks)
    option = np.append(np.arange(len(rows)), np.full(len(tasks), NONE))
    shares = np.append(shares, left * may_drop)
    order = np.lexsort((-shares, task))
    # Each task has an urn of lots, likeliest first. The root gives rare options more of a chance.
    lots = np.repeat(order, np.ceil(10 * np.sqrt(shares[order])).astype(int))
    urns, starts = option[lots], np.searchsorted(task[lots], np.arange(len(tasks) + 1))

    chosen = urns[starts[:-1]]
    temperatures_s = np.linspace(_HOT, _COLD, sweeps) * prices_s.mean()
    _anneal(rows, urns, starts, temperatures_s, episode.queues, chosen)
    return np.append(rows["action"], episode.choices.shape[1])[chosen]


@kernel
def _anneal(
    rows: Records,
    urns: np.ndarray,
    starts: np.ndarray,
    temperatures_s: np.ndarray,
    queues: int,
    chosen: np.ndarray,
) -> None:
    """Improve `chosen`, each task's row or `NONE`. Task t draws from its part of `urns`."""
    states, journal = np.zeros(len(rows), _STATE), np.empty(2 * _MOST_MOVED * len(rows), _STATE)
    free_ticks, moves = np.zeros((2, queues), np.int64), np.empty((_MOST_MOVED, 3), np.int64)
    for k in range(len(rows)):
        states[k].row = k
        _replay(rows, k, chosen, free_ticks, states, journal, np.int64(0))
    for sweep in range(len(temperatures_s)):
        for task in range(len(chosen)):
            key = random_bits(np.uint64(sweep), task)
            moved, written, rise_s = _propose(rows, urns, starts, task, key, chosen, moves), 0, 0.0
            for end in range(2 * moved):
                k = moves[end // 2, 1 + end % 2]
                if k != NONE:
                    more_s, written = _replay(rows, k, chosen, free_ticks, states, journal, written)
                    rise_s += more_s
            if rise_s > 0 and rise_s > -temperatures_s[sweep] * log(uniform(key, -1)):
                for entry in range(written - 1, -1, -1):
                    states[journal[entry].row] = journal[entry]
                for move in range(moved - 1, -1, -1):
                    chosen[moves[move, 0]] = moves[move, 1]


@inline_kernel
def _propose(
    rows: Records,
    urns: np.ndarray,
    starts: np.ndarray,
    task: Index,
    key: np.uint64,
    chosen: np.ndarray,
    moves: np.ndarray,
) -> int:
    """Move `task`, which may push a neighbour out of its new node, and so on.

    Returns the number of moves, whose task, old row and new row are in `moves`.
    """
    for move in range(_MOST_MOVED):
        old = new = chosen[task]
        for attempt in range(3 if move else 1):
            if new == old:
                lot = uniform(key, 8 * move + attempt) * (starts[task + 1] - starts[task])
                new = urns[starts[task] + int(lot)]
        if new == old:
            return move
        moves[move, 0], moves[move, 1], moves[move, 2], chosen[task] = task, old, new, new
        if new == NONE or uniform(key, 8 * move + 3) > _ONWARD:
            return move + 1
        # The next to move is the first or second task that is served before or after this one.
        draw = int(4 * uniform(key, 8 * move + 4))
        k, step, places = new, 2 * (draw % 2) - 1, 1 + draw // 2
        while places:
            k += step
            if not 0 <= k < len(rows) or rows[k].node != rows[new].node:
                return move + 1
            places -= chosen[rows[k].task] == k
        task = rows[k].task
    return _MOST_MOVED


@inline_kernel
def _replay(
    rows: Records,
    first: Index,
    chosen: np.ndarray,
    free_ticks: np.ndarray,
    states: Records,
    journal: Records,
    written: Index,
) -> tuple[float, int]:
    """Update a node's states from row `first`, until they are as before.

    Returns the rise in cost, and the new length of the `journal` of old states.
    """
    node, band, cpu, rise_s = rows[first].node, 0, 0, 0.0
    if first > 0 and rows[first - 1].node == node:
        band, cpu = states[first - 1].band_free, states[first - 1].cpu_free
    for k in range(first, len(rows)):
        row, state, saving_s = rows[k], states[k], 0.0
        if row.node != node:
            break
        if chosen[row.task] == k:
            # A queue that the choice does not use, `NONE`, passes through the last column.
            free_ticks[0, row.band], free_ticks[1, row.cpu] = band, cpu
            saving_s = row.miss_cost_s - serve(row, row, free_ticks[0], free_ticks[1])[0]
            band, cpu = free_ticks[0, row.band], free_ticks[1, row.cpu]
        band, cpu = max(band, row.arrival_ticks), max(cpu, row.arrival_ticks)
        journal[written], written, rise_s = state, written + 1, rise_s + state.saving_s - saving_s
        is_as_before = band == state.band_free and cpu == state.cpu_free
        state.band_free, state.cpu_free, state.saving_s = band, cpu, saving_s
        if is_as_before:
            break
    return rise_s, int(written)
