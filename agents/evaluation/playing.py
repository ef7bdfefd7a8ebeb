"""One policy's episode. Each way to play yields every problem and reply, before that is scored."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import InputError, Scenario

from ..scoring import Scoring
from .calling import Caller, declared
from .outcomes import Played
from .wrapped import Wrapped, check_spaces

_MOST_NUMBERS_HELD = 200_000_000  # as an episode's observations count them; about 2 GB
_MOST_STEPS = 1_000_000  # of an episode whose length we do not know

KnownSlot = tuple[Any, dict[str, float]]  # with the reference's columns
Turns = Iterator[tuple[Any, Any]]


class Scoresheet:
    """What a policy has scored so far in an episode."""

    def __init__(self, caller: Caller, scoring: Scoring, scenario: Any) -> None:
        self.caller, self.scoring, self.scenario = caller, scoring, scenario
        self.slots_played, self._names = 0, scoring.slot_record.names or ()
        self._sums = np.zeros(
            (scenario.episode_slots if scoring.has_slots else 1, len(self._names))
        )
        self._tasks, self._warnings = [np.empty(0, scoring.task_record)], list[str]()
        caller.restart()

    def note(self, columns: Mapping[str, Any], task_rows: Any) -> None:
        """A step's `info` and reference, with the time that the policy has taken since the last."""
        columns = {**columns, "decision_time_s": self.caller.time_s}
        values = [columns.get(name, 0) for name in self._names]
        if not math.isfinite(sum(values)):
            named = dict(zip(self._names, values, strict=True))
            raise InputError(f"The step's scores are not all finite: {named}.")
        self._sums[self.slots_played if self.scoring.step_is_slot else columns["slot"]] += values
        if len(task_rows):
            self._tasks.append(np.array(task_rows, self.scoring.task_record))
        if warning := declared(self.caller.policy, "warning", ""):
            self._warnings.append(warning)
        self.skip()

    def skip(self) -> None:
        """Note nothing of a step."""
        self.slots_played += 1
        self.caller.time_s = 0.0

    def played(self) -> Played:
        slots = np.array(list(map(tuple, self._sums)), self.scoring.slot_record)
        return Played(slots, np.concatenate(self._tasks), self._warnings)


class _Scorekeeper(gym.Wrapper[Any, Any, Any, Any]):
    """Lies under a policy's wrappers, which may change rewards, repeat steps or reset unasked."""

    def __init__(self, env: gym.Env[Any, Any], sheet: Scoresheet, seed: int) -> None:
        super().__init__(env)
        self._sheet, self._seed, self._base = sheet, seed, env.unwrapped
        self._scenario = self._present_scenario()
        self._last: tuple[Any, ...] = ()
        self.has_ended = False

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        if self.has_ended:
            return self._last[0], self._last[-1]
        if self._sheet.slots_played:
            raise _ended_early()
        self._check_scenario()
        first = self.env.reset(seed=self._seed)
        self._problem = self._sheet.scoring.problem(self._base)  # before a wrapper can change it
        return first

    def step(self, action: Any) -> Any:
        if self.has_ended:
            return self._last
        self._check_scenario()
        sheet, scoring, problem = self._sheet, self._sheet.scoring, self._problem
        if is_dataclass(action):
            action = self.get_wrapper_attr("encode")(action)
        self._last = _, reward, terminated, truncated, info = self.env.step(action)
        self.has_ended = bool(terminated or truncated)
        if scoring.is_idle(problem):
            sheet.skip()
        else:
            reference = scoring.slot_reference(problem, sheet.scenario)
            columns = {**scoring.columns(reward, info), **reference}  # type: ignore[arg-type]
            sheet.note(columns, scoring.task_rows(problem, info))
        if self.has_ended:
            self._check_whole()
        elif sheet.slots_played >= _MOST_STEPS and not scoring.has_slots:
            raise InputError(f"The episode is past {_MOST_STEPS:,} steps; set max_episode_steps.")
        else:
            self._problem = scoring.problem(self._base)
        return self._last

    def _check_whole(self) -> None:
        sheet, scoring = self._sheet, self._sheet.scoring
        is_short = scoring.step_is_slot and sheet.slots_played != sheet.scenario.episode_slots
        if is_short or (scoring.has_slots and self._base.np_random_seed != self._seed):
            raise InputError("A wrapper stepped or reset env.unwrapped; let it use self.env.")

    def _present_scenario(self) -> Scenario | None:
        return self.get_wrapper_attr("scenario") if self._sheet.scoring.has_slots else None

    def _check_scenario(self) -> None:
        present = self._present_scenario()
        if present is not self._scenario and present != self._scenario:
            raise InputError(
                "The policy or one of its wrappers changed the scenario, so it would not play the "
                "episodes of the others; leave that wrapper out, and give evaluate the settings."
            )


def step_through(sheet: Scoresheet, env: Any, seed: int, wrapped: Wrapped | None = None) -> Turns:
    """Play in the environment itself, where an action may change anything."""
    caller, scoring, base = sheet.caller, sheet.scoring, env.unwrapped
    keeper = _Scorekeeper(env, sheet, seed)
    env = wrapped.wrap(keeper, scoring) if wrapped else keeper
    if wrapped:
        check_spaces(wrapped, env)
    observation, _ = env.reset(seed=seed)
    if hasattr(caller.policy, "foresee"):
        caller.timed(caller.policy.foresee, base)
    while not keeper.has_ended:
        problem = scoring.problem(base)
        if scoring.is_idle(problem) and not (wrapped or caller.is_recurrent):
            reply = np.zeros(env.action_space.shape, env.action_space.dtype)
        else:
            reply = caller.ask(problem if caller.decides else observation, env)
            yield problem, reply
        observation, _, terminated, truncated, _ = env.step(reply)
        if (terminated or truncated) and not keeper.has_ended:
            raise _ended_early()


def check_drawable(env: Any, scenario: Scenario) -> None:
    """Refuse an episode whose slots `draw_slots` could not hold."""
    most_slots = _MOST_NUMBERS_HELD // gym.spaces.flatdim(env.observation_space)
    if scenario.episode_slots > most_slots:
        raise InputError(
            f"With this many cars, episode_slots = {scenario.episode_slots:,} is past an "
            f"evaluation's limit of {most_slots:,}; play more and shorter episodes."
        )


def draw_slots(env: Any, seed: int, scoring: Scoring, scenario: Scenario) -> list[KnownSlot]:
    """The slots of an episode in which no action changes a later one."""
    env.reset(seed=seed)
    slots, action = [env.slot], np.zeros(env.action_space.shape, env.action_space.dtype)
    while len(slots) < scenario.episode_slots:
        env.step(action)
        slots.append(env.slot)
    return [(slot, scoring.slot_reference(slot, scenario)) for slot in slots]


def answer_each(sheet: Scoresheet, known: Sequence[KnownSlot]) -> Turns:
    """Score the policy's answers to slots that were drawn once for all. It sees only copies."""
    caller, scoring, scenario = sheet.caller, sheet.scoring, sheet.scenario
    shortcut, links = scoring.independent_slots, declared(caller.policy, "links", "both")
    assert shortcut is not None
    usual_mode = declared(caller.policy, "action_mode", scenario.action_mode)
    for slot, reference in known:
        if not scoring.is_idle(slot) or caller.is_recurrent:
            shown = shortcut.shown(slot, links, scenario)
            reply = caller.ask(copy.deepcopy(shown if caller.decides else shortcut.observe(shown)))
            yield slot, reply
        if scoring.is_idle(slot):
            sheet.skip()
        else:
            info, task_rows = shortcut.score(shown, reply, usual_mode)
            sheet.note(info | reference, task_rows)


def _ended_early() -> InputError:
    return InputError("A wrapper ended the episode early; leave it out, and set episode_slots.")
