"""Asking a policy of any kind about one slot, and scoring its answer."""

import functools
import inspect
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vfc_gym import Decision, Scenario, Slot
from vfc_gym.envs.split.actions import decode, row_width
from vfc_gym.envs.split.decision import to_shares
from vfc_gym.envs.split.delays import DELAY_CAP, delays_s, score_of
from vfc_gym.envs.split.observations import observe

from ..policy import Policy

_NEXT_TO_NO_RATE_BPS = 1e-20


class Answer(NamedTuple):
    """How a policy did in one slot."""

    score: dict[str, float]  # what the environment's `info` gives
    task_delays_s: np.ndarray  # (U,), capped as in the reward
    decision_time_s: float


def answer_slot(policy: Any, slot: Slot, scenario: Scenario) -> Answer:
    """Let a VFC-v0 policy decide `slot`. Only the policy's own call is timed."""
    if (links := declared(policy, "links", "both")) in ("vlc", "rf"):
        slot = slot.only(links, scenario.min_link_rate_bps)
    if _decides(policy):
        reply, time_s = timed(policy.decide, slot)
    else:
        reply, time_s = timed(actor(policy), observe(slot))
        if not isinstance(reply, Decision):
            reply = decode(slot, reply, _action_mode(policy, reply, slot, scenario))
    return Answer(*score_decision(slot, reply), time_s)


def score_decision(slot: Slot, decision: Decision) -> tuple[dict[str, float], np.ndarray]:
    """The `info` figures of `decision`, and its tasks' capped delays."""
    shares, stranded = to_shares(slot.problem, decision)
    if stranded.any():
        slot = _with_every_link(slot)
        shares, _ = to_shares(slot.problem, decision)
    problem = slot.problem
    return score_of(problem, shares, slot.deadline_s), delays_s(problem, shares, DELAY_CAP)


def actor(policy: Any) -> Callable[[Any], Any]:
    """The policy as a function from an observation to an action."""
    predict = getattr(policy, "predict", policy)
    try:
        if "deterministic" in inspect.signature(predict).parameters:
            predict = functools.partial(predict, deterministic=True)
    except (TypeError, ValueError):
        pass  # a compiled function has no signature

    def act(observation: Any) -> Any:
        reply = predict(observation)
        has_state = isinstance(reply, tuple) and len(reply) == 2 and np.ndim(reply[0]) > 0
        return reply[0] if has_state else reply

    return act


def timed(function: Callable[[Any], Any], argument: Any) -> tuple[Any, float]:
    """The result of a call and the seconds it took."""
    start_s = time.perf_counter()
    return function(argument), time.perf_counter() - start_s


def declared(policy: Any, attribute: str, default: str) -> str:
    """A text that a policy says of itself. A user's object may use the name for something else."""
    value = getattr(policy, attribute, None)
    return value if isinstance(value, str) else default


def knows_slots(policy: Any) -> bool:
    """Whether it was written for VFC-v0's slots, unlike a bare model or function of `obs`."""
    return isinstance(policy, Policy) or hasattr(policy, "decide")


def _decides(policy: Any) -> bool:
    """Whether it has a `decide` of its own: a subclass of `Policy` may write only `act`."""
    return hasattr(policy, "decide") and getattr(policy.decide, "__func__", 0) is not Policy.decide


def _action_mode(policy: Any, action: Any, slot: Slot, scenario: Scenario) -> str:
    """The mode that the action's size shows, so a model need not be told the scenario's."""
    seats, link_places = slot.places.shape
    for mode in ("full", "allocation"):
        if np.size(action) == seats * row_width(link_places, mode):
            return mode
    return declared(policy, "action_mode", scenario.action_mode)


def _with_every_link(slot: Slot) -> Slot:
    """Work sent over no link never ends. Over a link this slow it is capped and counted alike."""
    return Slot.from_rates(
        task_bits=slot.task_bits,
        cycles_per_bit=slot.cycles_per_bit,
        tv_cpu_hz=slot.tv_cpu_hz,
        sv_cpu_hz=slot.sv_cpu_hz,
        vlc_rate_bps=slot.vlc_rate_bps,
        rf_rate_bps=np.maximum(slot.rf_rate_bps, _NEXT_TO_NO_RATE_BPS),
        deadline_s=slot.deadline_s,
    )
