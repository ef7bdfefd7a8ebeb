"""The bound of a recorded episode, and actions to play."""

from ...hindsight import Hindsight
from ..episode import Episode
from .flows import solve_flows
from .overflow import Restricted, Tightened
from .programme import Programme
from .replays import Replay, cheapest, discrete_replay, replay

# As parts of the cost. The solver's estimate of its error is about thrice the replay's gap.
_TOLERANCE, _CLOSE, _WORTH_TIGHTENING = 6e-4, 1e-3, 5e-3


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
