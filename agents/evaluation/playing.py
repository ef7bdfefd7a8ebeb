"""One policy's episode, slot by slot. Each way to play yields the slots as they are decided."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import InputError, Scenario

from ..scoring import Scoring
from .calling import Caller, declared
from .outcomes import Played
from .wrapped import Wrapped

_MOST_NUMBERS_HELD = 200_000_000  # as an episode's observations count them; about 2 GB

KnownSlot = tuple[Any, dict[str, float]]  # with the reference's columns


class Scoresheet:
    """What a policy has scored so far in an episode."""

    def __init__(self, caller: Caller, scoring: Scoring, scenario: Scenario) -> None:
        self.caller, self.scoring, self.scenario = caller, scoring, scenario
        self.slots_played = 0
        self._records = np.zeros(scenario.episode_slots, scoring.slot_record)
        self._delays_s, self._warnings = [np.empty(0)], list[str]()
        caller.restart()

    @property
    def is_full(self) -> bool:
        return self.slots_played == len(self._records)

    def note(self, columns: dict[str, Any], task_delays_s: np.ndarray) -> None:
        """A slot's `info` and reference, with the time that the policy has taken since the last."""
        columns = columns | {"decision_time_s": self.caller.time_s}
        names = self.scoring.slot_record.names or ()
        values = tuple(columns.get(name, 0) for name in names)
        if not math.isfinite(sum(values)):
            raise InputError(
                f"The slot's scores are not all finite: {dict(zip(names, values, strict=True))}."
            )
        self._records[self.slots_played] = values
        self._delays_s.append(task_delays_s)
        if warning := declared(self.caller.policy, "warning", ""):
            self._warnings.append(warning)
        self.skip()

    def skip(self) -> None:
        """Leave a slot's record at 0."""
        self.slots_played += 1
        self.caller.time_s = 0.0

    def played(self) -> Played:
        return Played(self._records, np.concatenate(self._delays_s), self._warnings)


class _Scorekeeper(gym.Wrapper[Any, Any, Any, Any]):
    """Lies under a policy's wrappers, which may change rewards, repeat steps or reset unasked."""

    def __init__(self, env: gym.Env[Any, Any], sheet: Scoresheet, seed: int) -> None:
        super().__init__(env)
        self._sheet, self._seed = sheet, seed
        self._last: tuple[Any, dict[str, Any]]

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        if self._sheet.is_full:
            return self._last
        if self._sheet.slots_played:
            raise _ended_early()
        return self.env.reset(seed=self._seed)

    def step(self, action: Any) -> Any:
        sheet, scoring, slot = self._sheet, self._sheet.scoring, self.get_wrapper_attr("slot")
        if is_dataclass(action):
            action = self.get_wrapper_attr("encode")(action)
        observation, *flags, info = self.env.step(action)
        if scoring.is_idle(slot):
            sheet.skip()
        else:
            reference = scoring.slot_reference(slot, sheet.scenario)
            sheet.note(info | reference, scoring.task_delays_s(slot, info))
        self._last = observation, info
        return observation, *flags, info


def step_through(
    sheet: Scoresheet, env: Any, seed: int, wrapped: Wrapped | None = None
) -> Iterator[Any]:
    """Play in the environment itself, where an action may change anything."""
    caller, scoring, base = sheet.caller, sheet.scoring, env.unwrapped
    env = _Scorekeeper(env, sheet, seed)
    env = wrapped.wrap(env, scoring) if wrapped else env

    def masks() -> np.ndarray | None:
        is_discrete = base.scenario.action_mode == "discrete"
        return env.get_wrapper_attr("action_masks")() if is_discrete else None

    observation, _ = env.reset(seed=seed)
    if hasattr(caller.policy, "foresee"):
        caller.timed(caller.policy.foresee, base)
    while not sheet.is_full:
        slot = base.slot
        if scoring.is_idle(slot) and not (wrapped or caller.is_recurrent):
            reply = np.zeros(env.action_space.shape, env.action_space.dtype)
        else:
            reply = caller.ask(slot if caller.decides else observation, masks)
        observation, _, terminated, truncated, _ = env.step(reply)
        if (terminated or truncated) and not sheet.is_full:
            raise _ended_early()
        yield slot


def draw_slots(env: Any, seed: int, scoring: Scoring, scenario: Scenario) -> list[KnownSlot]:
    """The slots of an episode in which no action changes a later one."""
    most_slots = _MOST_NUMBERS_HELD // gym.spaces.flatdim(env.observation_space)
    if scenario.episode_slots > most_slots:
        raise InputError(
            f"With this many cars, episode_slots = {scenario.episode_slots:,} is past an "
            f"evaluation's limit of {most_slots:,}; play more and shorter episodes."
        )
    env.reset(seed=seed)
    slots, action = [env.slot], np.zeros(env.action_space.shape, env.action_space.dtype)
    while len(slots) < scenario.episode_slots:
        env.step(action)
        slots.append(env.slot)
    return [(slot, scoring.slot_reference(slot, scenario)) for slot in slots]


def answer_each(sheet: Scoresheet, known: Sequence[KnownSlot]) -> Iterator[Any]:
    """Score the policy's answers to slots that were drawn once for all policies."""
    caller, scoring, scenario = sheet.caller, sheet.scoring, sheet.scenario
    shortcut, links = scoring.independent_slots, declared(caller.policy, "links", "both")
    assert shortcut is not None
    usual_mode = declared(caller.policy, "action_mode", scenario.action_mode)
    for slot, reference in known:
        if not scoring.is_idle(slot) or caller.is_recurrent:
            shown = shortcut.shown(slot, links, scenario)
            reply = caller.ask(shown if caller.decides else shortcut.observe(shown))
        if scoring.is_idle(slot):
            sheet.skip()
        else:
            info, task_delays_s = shortcut.score(shown, reply, usual_mode)
            sheet.note(info | reference, task_delays_s)
        yield slot


def _ended_early() -> InputError:
    return InputError("A wrapper ended the episode early; leave it out, and set episode_slots.")
