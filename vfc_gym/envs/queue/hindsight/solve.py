"""`solve_hindsight`: the bound of an environment's episode, and actions to play."""

from typing import Any

from ....errors import InputError
from ...hindsight import Hindsight
from ..episode import Episode
from .flows import solve_flows
from .overflow import Restricted, Tightened
from .programme import Programme
from .replays import Replay, cheapest, discrete_replay, replay

# As parts of the cost. The solver's estimate of its error is about thrice the replay's gap.
_TOLERANCE, _CLOSE, _WORTH_TIGHTENING = 6e-4, 1e-3, 5e-3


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
            f"{type(getattr(env, 'unwrapped', env)).__name__}. Give one environment, not a "
            "vector of them; for a slot of VFC-v0, use solve_optimum."
        )
    return env.unwrapped.episode()  # type: ignore[no-any-return]


def solve_episode(episode: Episode, action_mode: str = "full") -> Hindsight:
    """`solve_hindsight` for a recorded episode."""
    bound_s, best = _solve_and_play(Programme(episode), _TOLERANCE, effort=1.0)
    if best.cost_s > bound_s * (1 + _CLOSE):  # the plan drops work that no buffer would
        best = _restricted(episode, best)
    if best.cost_s > bound_s * (1 + _WORTH_TIGHTENING):
        tighter_s, other = _solve_and_play(Tightened(episode), _CLOSE, effort=0.4)
        bound_s = max(bound_s, tighter_s)
        best = cheapest(best, _restricted(episode, _restricted(episode, other)))
    if action_mode == "discrete":
        best = discrete_replay(episode, *best.decisions)
    return Hindsight(bound_s, best.cost_s, best.actions)


def _restricted(episode: Episode, played: Replay) -> Replay:
    """The best replay found that drops work only where this one's buffers are full."""
    _, found = _solve_and_play(Restricted(episode, played.is_full), _TOLERANCE, effort=0.15)
    return cheapest(played, found)


def _solve_and_play(programme: Programme, tolerance: float, effort: float) -> tuple[float, Replay]:
    solution = solve_flows(programme.network, tolerance, effort)
    return solution.lower_bound, replay(programme.episode, *programme.decisions(solution.flows))
