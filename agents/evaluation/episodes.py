"""Playing one episode with several policies: the unit of work of every evaluation."""

import copy
import math
import traceback
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.utils.env_checker import data_equivalence

from vfc_gym import InputError

from ..policy import FUTURE
from ..record import Record, add, record_of
from .calling import in_eval_mode
from .entrants import Entrant
from .named_policies import NamedPolicy
from .normalizers import check_normalizer
from .outcomes import Failure, Played
from .playing import (
    KnownSlot,
    Scoresheet,
    Turns,
    answer_each,
    check_drawable,
    draw_slots,
    step_through,
)
from .seeds import episode_seed, global_generators_restored, reseed
from .user_code import describe
from .wrapped import check_spaces


@dataclass
class Plan:
    """Everything that a worker needs to know. A scenario is a `Scenario`, or else `Keywords`."""

    policies: list[NamedPolicy]
    scenarios: list[Any]
    env: str
    seed: int
    record: Record = field(init=False)
    spec: EnvSpec = field(init=False)

    def __post_init__(self) -> None:
        self.record, self.spec = record_of(self.env), gym.spec(self.env)
        if isinstance(maker := self.spec.entry_point, str) and maker.startswith("__main__:"):
            itself: Any = load_env_creator(maker)  # a worker has another __main__
            self.spec = replace(self.spec, entry_point=itself)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker has not run the user's script, and so lacks what that registered."""
        vars(self).update(state)
        if not self.record.package:
            gym.registry[add(self.record).id] = self.spec


class Job(NamedTuple):
    """One episode of one of the plan's scenarios, for the policies that still lack it."""

    point: int
    episode: int
    names: tuple[str, ...]


Outcomes = dict[str, Played | Failure]


class Player:
    """Plays the jobs of a plan in one process. No two policies share an environment."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.entrants = {named.name: Entrant(named, plan.record) for named in plan.policies}
        self._modes: dict[tuple[str, int | None], str] = {}  # of the policies that are warm
        self._known: list[KnownSlot] = []
        self._envs: dict[tuple[int, Entrant | None, str], Any] = {}

    def check(self) -> None:
        """A bad trace, or a model that fits no point, stops the run now and not hours in."""
        points = range(len(self.plan.scenarios))
        for point in points:
            self._env(self.plan.record, point).close()
            for record in {one.record for one in self.entrants.values() if not one.needs_env}:
                env = self._env(record, point, record.scoring.action_modes[0])
                check_drawable(env, self.plan.scenarios[point])
        if not self.plan.record.scoring.has_slots:
            self._check_seeding()
        for name, entrant in self.entrants.items():
            if entrant.wrapped:
                check_normalizer(name, entrant.wrapped.model, entrant.wrapped.normalizer)
                first = self._refusal(entrant, 0)
                if first and all(self._refusal(entrant, point) for point in points[1:]):
                    raise InputError(f"{name}: {first}") from first.__cause__

    def play(self, job: Job) -> Outcomes:
        """Each policy's episode. It depends on the job alone, not on what was played before."""
        seed, self._known = episode_seed(self.plan.seed, job.episode), []
        for entrant in (self.entrants[name] for name in job.names):
            if not entrant.needs_env and not self._known:
                scoring, scenario = entrant.record.scoring, self.plan.scenarios[job.point]
                env = self._kept_env(entrant.record, job.point, None, scoring.action_modes[0])
                self._known = draw_slots(env, seed, scoring, scenario)
        # The reference comes first: if it refuses the episode, no other work is of use.
        names = sorted(job.names, key=lambda name: not self.entrants[name].is_reference)
        with global_generators_restored():
            reference = self._users_reference(job.point, seed)
            return {name: self._play_one(name, job, seed, reference) for name in names}

    def warm_up(self, name: str, point: int, seed: int) -> str:
        """Decide once off the record, so that no time includes imports or compilation.

        Returns the action mode in which the policy plays, for which it is then ready.
        """
        entrant = self.entrants[name]
        key = name, point if entrant.needs_env else None
        mode = self._modes.get(key) or entrant.usual_mode(self.plan.scenarios[point])
        entrant.enter(mode)
        if key not in self._modes and entrant.sees != FUTURE:  # that would solve the episode twice
            with suppress(Exception, SystemExit):  # the real pass reports it
                mode = self._mode(entrant, point, seed)
                with self._playing(
                    entrant, self._sheet(entrant, point), point, seed, mode
                ) as turns:
                    if not all(entrant.record.scoring.is_trivial(problem) for problem, _ in turns):
                        self._modes[key] = mode
        return mode

    def _play_one(
        self, name: str, job: Job, seed: int, reference: float | None
    ) -> Played | Failure:
        entrant, mode = self.entrants[name], self.warm_up(name, job.point, seed)
        sheet = self._sheet(entrant, job.point)
        try:
            with self._playing(entrant, sheet, job.point, seed, mode) as turns:
                for _ in turns:
                    pass
        except (Exception, SystemExit) as error:
            if entrant.is_reference:
                raise
            place = job.episode, seed, sheet.slots_played
            unit = "slot" if sheet.scoring.step_is_slot else "step"
            return Failure(name, *place, describe(error), traceback.format_exc(), unit)
        played = sheet.played()
        if entrant.is_reference:
            reference = entrant.caller.policy.best.lower_bound_s
        if reference is not None:
            if not math.isfinite(reference):
                raise InputError(f"The episode with reset seed {seed} has no finite reference.")
            played.slots[str(sheet.scoring.reference)][-1] = reference
        return played

    def _check_seeding(self) -> None:
        with closing(self._env(self.plan.record, 0)) as env, global_generators_restored():
            starts = []
            for _ in range(2):
                reseed(None, 0)
                starts.append(copy.deepcopy(env.reset(seed=0)[0]))
        if not data_equivalence(*starts):
            warnings.warn(
                f"{self.plan.env} starts differently from the same seed, so policies do not play "
                "the same episodes; let reset draw only from its seed.",
                RuntimeWarning,
                stacklevel=2,
            )

    def _users_reference(self, point: int, seed: int) -> float | None:
        if (reference := self.plan.record.reference) is None:
            return None
        with closing(self._env(self.plan.record, point)) as env:
            reseed(reference, seed)
            env.reset(seed=seed)
            try:
                return float(reference(env))
            except Exception as error:
                raise InputError(
                    f"The reference must give a number, and raised {describe(error)}"
                ) from error

    def _env(self, record: Record, point: int, mode: str | None = None) -> Any:
        """Ours come without Gymnasium's wrappers. A user's may need its `TimeLimit`."""
        scenario = self.plan.scenarios[point]
        if record.scoring.has_slots:
            if mode not in (None, scenario.action_mode):
                scenario = replace(scenario, action_mode=mode)
            return gym.make(record.id, scenario=scenario, node_costs=True).unwrapped
        try:
            return gym.make(record.id, **{"disable_env_checker": True} | vars(scenario))
        except TypeError as error:
            raise InputError(f"Making {record.id} raised {describe(error)}") from error

    def _kept_env(self, record: Record, point: int, owner: Entrant | None, mode: str) -> Any:
        """One for all of a point's episodes, since on a large trace it is slow to make."""
        if (key := (point, owner, mode)) not in self._envs:
            self._envs = {other: env for other, env in self._envs.items() if other[0] == point}
            self._envs[key] = self._env(record, point, mode)
        return self._envs[key]

    def _sheet(self, entrant: Entrant, point: int) -> Scoresheet:
        return Scoresheet(entrant.caller, entrant.record.scoring, self.plan.scenarios[point])

    @contextmanager
    def _playing(
        self, entrant: Entrant, sheet: Scoresheet, point: int, seed: int, mode: str
    ) -> Iterator[Turns]:
        reseed(entrant.caller.policy, seed)
        with in_eval_mode(entrant.caller.policy):
            if not entrant.needs_env:
                yield answer_each(sheet, self._known)
            elif entrant.may_change_env:
                with closing(self._env(entrant.record, point, mode)) as env:
                    yield step_through(sheet, env, seed, entrant.wrapped)
            else:
                env = self._kept_env(entrant.record, point, entrant, mode)
                yield step_through(sheet, env, seed, entrant.wrapped)

    def _mode(self, entrant: Entrant, point: int, seed: int | None) -> str:
        """The usual action mode, unless the policy's actions have the shape of another's.

        That is the shape of its `action_space`, or with a `seed` to play, of its first action.
        """
        scoring, wrapped = entrant.record.scoring, entrant.wrapped
        usual = entrant.usual_mode(self.plan.scenarios[point])
        if entrant.caller.decides or not entrant.needs_env or len(scoring.action_modes) == 1:
            return usual
        if isinstance(space := getattr(entrant.caller.policy, "action_space", None), gym.Space):
            shape = space.shape
        elif seed is None:
            return usual
        else:
            with self._playing(entrant, self._sheet(entrant, point), point, seed, usual) as turns:
                _, reply = next(turns)
            shape = np.shape(reply[0] if wrapped and wrapped.is_per_car else reply)
        for mode in dict.fromkeys([usual, *scoring.action_modes]):
            env = self._env(entrant.record, point, mode)
            if wrapped:  # its wrappers may reshape the actions of the mode that they were made for
                env = wrapped.wrap(env, scoring) if mode == usual else wrapped.cars(env, scoring)
            if env.action_space.shape == shape:
                return mode
        return usual

    def _refusal(self, entrant: Entrant, point: int) -> InputError | None:
        """Why a wrapped model cannot play that point, if it cannot."""
        assert entrant.wrapped
        try:
            mode = self._mode(entrant, point, None)
            with closing(self._env(entrant.record, point, mode)) as env:
                check_spaces(entrant.wrapped, entrant.wrapped.wrap(env, entrant.record.scoring))
        except InputError as error:
            return error
        return None
