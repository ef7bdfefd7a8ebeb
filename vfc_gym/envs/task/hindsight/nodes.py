"""One node's problem: which of its candidates to serve, when each task pays its price.

It is a dynamic programme, backwards over the candidates. `table[b, c]` is the least net cost of
those to come, if the band is busy for b more grains and the CPU for c. A grain is a whole number
of ticks. A car has no band, so it has only the row b = 0. A server's CPU gets nothing before its
band is free, so c below b counts as b.
"""

import math

import numpy as np

from ....kernels import Index, Records, inline_kernel, kernel
from ....kernels.streams import random_bits, uniform
from ..serving import NONE
from .candidates import Candidates

BOUND = -1  # the seed that asks for a bound
_LONGEST_SIDE = 2048  # of a table, in grains
_at = np.uint64  # an index that might be negative would stop a loop from vectorising

# A candidate that its price makes worth serving. Times are in grains.
_STAGE = np.dtype(
    [
        ("row", "i8"),
        ("net_s", "f8"),  # its cost less its price, if computing starts as it arrives
        ("latest", "i8"),  # the last start that pays and meets the deadline, in ticks
        ("gap", "i8"),  # since the stage before
        ("send", "i8"),
        ("hold", "i8"),  # how long it takes up the CPU
        ("bands", "i8"),  # the waits that it can find are below these two
        ("cpus", "i8"),
        ("height", "i8"),  # the waits at which it may be served are below these two
        ("width", "i8"),
        ("first_flag", "i8"),  # where its decisions begin, one for each of those waits
    ]
)


@kernel
def solve_nodes(
    candidates: Candidates,
    prices_s: np.ndarray,
    side: int,
    seed: int,
    taken: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """The sum over all nodes of the least Σ (cost - price) of a subset of their candidates.

    Args:
        prices_s: What each candidate pays, (K,).
        side: A node's grain is such that its candidates' usual waits span this many.
        seed: `BOUND` rounds times so that the sum is never too high. Any other rounds them at
            random, which is right on average.
        taken: (K,). Unless the seed is `BOUND`, it gets a 1 for each candidate in those subsets.
        scratch: Booleans to reuse if they are enough. Fresh memory takes as long as the work.
    """
    total_s = 0.0
    for node in range(len(candidates.starts) - 1):
        first, end = candidates.starts[node], candidates.starts[node + 1]
        rows, stages = candidates.rows[first:end], np.empty(end - first, _STAGE)
        count, grain = _pick_stages(rows, prices_s[first:end], side, stages)
        stages = stages[:count]
        height, width, flags = _coarsen(rows, stages, grain, seed, first)
        tables, ramp = np.zeros((2, height, width)), np.empty(width)
        serves = scratch if flags + width <= len(scratch) else np.empty(flags + width, np.bool_)
        total_s += _work_back(rows, stages, grain, seed != BOUND, tables, serves, ramp)
        if seed != BOUND:
            _follow(rows, stages, serves, taken[first:end])
    return total_s


@inline_kernel
def _pick_stages(
    rows: Records, prices_s: np.ndarray, side: int, stages: Records
) -> tuple[int, int]:
    """List the candidates that pay. Returns their count and the node's grain."""
    count, squares, longest = 0, 0.0, 0
    for k in range(len(rows)):
        row, stage = rows[k], stages[count]
        if prices_s[k] > row.idle_cost_s:
            delay, spare_s = row.deadline_ticks, prices_s[k] - row.fixed_cost_s
            if row.tick_cost_s * delay > spare_s:
                delay = int(spare_s / row.tick_cost_s) + 1
            stage.row, stage.latest = k, delay - row.compute_ticks
            stage.net_s = row.tick_cost_s * row.compute_ticks - spare_s
            count, squares = count + 1, squares + float(stage.latest) * stage.latest
            longest = max(longest, delay)
    usual = math.sqrt(squares / max(count, 1))
    return count, max(round(usual / side), longest // _LONGEST_SIDE + 1)


@inline_kernel
def _coarsen(
    rows: Records, stages: Records, grain: Index, seed: int, first: Index
) -> tuple[int, int, int]:
    """Put the stages' times in grains. Returns the table's shape and the number of decisions."""
    key = random_bits(np.uint64(seed), first)
    before, band, cpu = 0, 0, 0  # the last arrival, and the longest waits that can arise
    height, width, flags = 1, 1, 0
    for stage in stages:
        row = rows[stage.row]
        # Shorter work and longer gaps can only shorten the waits, so they keep a bound valid.
        for_work = 0 if seed == BOUND else int(uniform(key, stage.row) * grain)
        for_gap = grain - 1 - for_work
        stage.gap, before = (row.arrival_ticks - before + for_gap) // grain, row.arrival_ticks
        stage.send = (row.send_ticks + for_work) // grain
        stage.hold = 0 if row.cpu == NONE else (row.compute_ticks + for_work) // grain
        latest = max(stage.latest // grain, stage.send)

        band, cpu = max(0, band - stage.gap), max(0, cpu - stage.gap)
        stage.bands, stage.cpus = band + 1, cpu + 1
        stage.height = min(band, latest - stage.send) + 1
        stage.width = (cpu if row.cpu == NONE else min(cpu, latest)) + 1
        stage.first_flag = flags
        flags += 0 if seed == BOUND else stage.height * stage.width

        sent = stage.height - 1 + stage.send
        band = band if row.band == NONE else max(band, sent)
        cpu = max(cpu, max(sent, stage.width - 1) + stage.hold)
        height, width = max(height, band + 1), max(width, cpu + 1)
    return height, width, flags


@inline_kernel
def _work_back(
    rows: Records,
    stages: Records,
    grain: Index,
    decides: bool,
    tables: np.ndarray,
    serves: np.ndarray,
    ramp: np.ndarray,
) -> float:
    """The least net cost from empty queues. `serves` gets each stage's decision at each wait."""
    for c in range(len(ramp)):
        ramp[c] = c  # most processors cannot turn a vector of int64 into floats
    now, task, gap = 0, NONE, 0
    bands, cpus = tables.shape[1:]
    for i in range(len(stages) - 1, -1, -1):
        stage, row = stages[i], rows[stages[i].row]
        if gap:
            _wait(tables[now], tables[1 - now], bands + gap, cpus + gap, gap)
            now = 1 - now
        # A task is served at most once, so all its choices here read the table that follows it.
        # A lone choice with a band reads no cell that it has written, and needs no copy.
        has_twin = i > 0 and rows[stages[i - 1].row].task == row.task
        is_apart = row.task == task or has_twin or row.band == NONE
        if is_apart and row.task != task:
            _wait(tables[now], tables[1 - now], bands + gap, cpus + gap, np.int64(0))
            now = 1 - now
        after, task = tables[1 - now if is_apart else now], row.task
        flags = serves[stage.first_flag :]
        _offer(stage, row, grain, after, tables[now], flags, stage.width * decides, ramp)
        gap, bands, cpus = stage.gap, stage.bands, stage.cpus
    return tables[now, 0, 0]


@inline_kernel
def _wait(after: np.ndarray, table: np.ndarray, bands: Index, cpus: Index, gap: Index) -> None:
    """Fill `table` as it is `gap` grains before `after`, for waits below `bands` and `cpus`."""
    bands, cpus = min(bands, table.shape[0]), min(cpus, table.shape[1])
    for b in range(bands):
        here, there = table[_at(b)], after[_at(max(0, b - gap))]
        for c in range(b, min(gap, cpus)):
            here[_at(c)] = there[0]
        for c in range(max(b, gap), cpus):
            here[_at(c)] = there[_at(c - gap)]


@inline_kernel
def _offer(
    stage: Records,
    row: Records,
    grain: Index,
    after: np.ndarray,
    table: np.ndarray,
    serves: np.ndarray,
    pitch: Index,
    ramp: np.ndarray,
) -> None:
    """Lower `table` wherever it is cheaper to serve the stage, and then go on as `after` says."""
    grain_s, net_s, hold, width = row.tick_cost_s * grain, stage.net_s, stage.hold, stage.width
    send, has_band, is_cloud = stage.send, row.band != NONE, row.cpu == NONE
    for b in range(stage.height):
        sent = b + send
        here, there = table[_at(b)], after[_at(sent * has_band)]
        # Computing starts at max(sent, c), and in the cloud at sent.
        at_once_s = net_s + grain_s * sent
        served_s = at_once_s + there[_at(sent + hold)]
        for c in range(b, min(sent, width)):
            serves[_at(b * pitch + c)] = served_s < here[_at(c)]
            here[_at(c)] = min(served_s, here[_at(c)])
        base_s, slope_s = (at_once_s, 0.0) if is_cloud else (net_s, grain_s)
        for c in range(sent, width):
            served_s = base_s + slope_s * ramp[_at(c)] + there[_at(c + hold)]
            serves[_at(b * pitch + c)] = served_s < here[_at(c)]
            here[_at(c)] = min(served_s, here[_at(c)])


@inline_kernel
def _follow(rows: Records, stages: Records, serves: np.ndarray, taken: np.ndarray) -> None:
    """Mark the candidates that the decisions serve, starting from empty queues."""
    b, c, task = 0, 0, NONE
    for stage in stages:
        row = rows[stage.row]
        b, c = max(0, b - stage.gap), max(0, c - stage.gap)
        may_serve = row.task != task and b < stage.height and c < stage.width
        if may_serve and serves[stage.first_flag + b * stage.width + c]:
            taken[stage.row], task = 1, row.task
            c = max(b + stage.send, c) + stage.hold
            b = 0 if row.band == NONE else b + stage.send
