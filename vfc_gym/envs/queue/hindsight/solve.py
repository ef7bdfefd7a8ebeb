"""`solve_hindsight`: the bound of an environment's episode, and actions to play."""

from collections.abc import Callable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError
from ..actions import decode, encode
from ..costs import play
from ..decision import QueueDecision
from ..episode import Episode
from ..slot import QueueSlot
from .flows import solve_flows
from .overflow import Restricted, Tightened
from .prices import clean_up_cost, lasting_cost
from .programme import Programme
from .rounding import rounded

# As parts of the cost. The solver's estimate of its error is about thrice the replay's gap.
_TOLERANCE, _CLOSE, _WORTH_TIGHTENING = 6e-4, 1e-3, 5e-3
_COST = attrgetter("cost_s")


@dataclass(frozen=True, eq=False)
class Hindsight:
    """The least cost of a whole episode lies between `lower_bound_s` and `cost_s`.

    Attributes:
        lower_bound_s: No policy's summed `info["cost_s"]` is lower, even if it knows the future.
        cost_s: What `actions` cost when they are played from the episode's first slot.
        actions: One for each slot, as the environment's `step` takes it.
    """

    lower_bound_s: float
    cost_s: float
    actions: Any = field(repr=False)


def solve_hindsight(env: Any) -> Hindsight:
    """Bound the cost of the whole episode that a VFCQueue-v0 is in, and leave `env` as it was.

    `env` is a single environment, wrapped or not, or the per-car form. The actions are those of
    `env.unwrapped`: an array with a row for each slot, or for the cars a list of dicts.
    """
    episode, inner = episode_of(env), env.unwrapped
    best = solve_episode(episode, inner.scenario.action_mode)
    if not hasattr(inner, "split_action"):
        return best
    return Hindsight(best.lower_bound_s, best.cost_s, list(map(inner.split_action, best.actions)))


def episode_of(env: Any) -> Episode:
    """The episode that `env` is in, or an error that says what `env` must be."""
    if not hasattr(getattr(env, "unwrapped", None), "episode"):
        raise InputError(
            'solve_hindsight needs gym.make("VFCQueue-v0") or its parallel_env, not '
            f"{type(getattr(env, 'unwrapped', env)).__name__}. For a vector environment, give "
            "one that is reset with the same seed; for a slot of VFC-v0, use solve_optimum."
        )
    return env.unwrapped.episode()  # type: ignore[no-any-return]


def solve_episode(episode: Episode, action_mode: str = "full") -> Hindsight:
    """The same for a recorded episode."""
    bound_s, best = _solve_and_play(Programme(episode), _TOLERANCE, effort=1.0)
    if best.cost_s > bound_s * (1 + _CLOSE):  # the plan drops work that no buffer would
        best = _restricted(episode, best)
    if best.cost_s > bound_s * (1 + _WORTH_TIGHTENING):
        tighter_s, replay = _solve_and_play(Tightened(episode), _CLOSE, effort=0.4)
        bound_s, replay = (
            max(bound_s, tighter_s),
            _restricted(episode, _restricted(episode, replay)),
        )
        best = min(best, replay, key=_COST)
    if action_mode == "discrete":
        plain, searched = (_play(episode, *best.decisions, how) for how in (_nearest, _searched))
        best = min(plain, searched, key=_COST)
    return Hindsight(bound_s, best.cost_s, best.actions)


class _Replay(NamedTuple):
    cost_s: float
    actions: np.ndarray
    decisions: tuple[np.ndarray, np.ndarray]  # what they stand for
    is_full: np.ndarray  # (T, M) the buffers, after each slot


def _restricted(episode: Episode, replay: _Replay) -> _Replay:
    """The best replay found that drops work only where this one's buffers are full."""
    _, found = _solve_and_play(Restricted(episode, replay.is_full), _TOLERANCE, effort=0.15)
    return min(replay, found, key=_COST)


def _solve_and_play(programme: Programme, tolerance: float, effort: float) -> tuple[float, _Replay]:
    solution = solve_flows(programme.network, tolerance, effort)
    decisions = programme.decisions(solution.flows)
    return solution.lower_bound, _play(programme.episode, *decisions, _exact)


def _exact(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, str]:
    return encode(slot, decision, "full"), "full"


def _nearest(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, str]:
    return encode(slot, decision, "discrete"), "discrete"


def _searched(slot: QueueSlot, decision: QueueDecision) -> tuple[np.ndarray, str]:
    """Rounding soon leaves the plan's backlogs behind, so its prices would be no guide."""
    constants, cars = slot.constants, slot.num_cars
    if slot.slots_left > 1:
        left_cost = lasting_cost(constants, slot.cpu_hz, slot.arrived_bits[:cars] > 0)
    else:
        left_cost = clean_up_cost(constants, slot.cpu_hz, cars)
    return rounded(slot, decision, left_cost), "discrete"


def _play(
    episode: Episode, cpu_speed: np.ndarray, send: np.ndarray, to_action: Callable[..., tuple]
) -> _Replay:
    """Round these decisions to actions, and play those."""
    constants, actions, left_bits = episode.constants, [], np.zeros(episode.cpu_hz.shape)
    cpu_speed, send, carried_bits = cpu_speed.copy(), send.copy(), 0.0
    for t, arrived_bits in enumerate(episode.arrived_bits):
        road = episode.cpu_hz[t], episode.link_target[t], episode.link_rate_bps[t]
        slot = QueueSlot(arrived_bits, carried_bits + arrived_bits, *road, len(send) - t, constants)
        action, action_mode = to_action(slot, QueueDecision(cpu_speed[t], send[t]))
        decision = decode(slot, action, action_mode)
        actions.append(action)
        cpu_speed[t], send[t] = decision.cpu_speed, decision.send
        left_bits[t] = play(slot, decision)[1]["left_bits"]
        carried_bits = left_bits[t] * ~episode.cleans_up[t]
    buffer_bits = constants.buffer_s * episode.cpu_hz / constants.cycles_per_bit
    cost_s = float(episode.replay(cpu_speed, send).sum())
    return _Replay(cost_s, np.array(actions), (cpu_speed, send), left_bits >= 0.999 * buffer_bits)
