"""Playing one episode with several policies: the unit of work of every evaluation."""

import math
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import gymnasium as gym

from vfc_gym import InputError, Scenario

from ..policy import FUTURE, OWN_LINKS, WHOLE_ROAD, Policy
from ..record import Record, record_of, records
from .calling import Caller, can_decide, declared
from .named_policies import NamedPolicy
from .outcomes import Failure, Played
from .playing import KnownSlot, Scoresheet, answer_each, draw_slots, step_through
from .seeds import episode_seed, global_generators_restored, reseed
from .user_code import describe
from .wrapped import MisfitError, Wrapped


@dataclass(frozen=True)
class Plan:
    """Everything that a worker needs to know."""

    policies: list[NamedPolicy]
    scenarios: list[Scenario]
    env: str
    seed: int


class Job(NamedTuple):
    """One episode of one of the plan's scenarios, for the policies that still lack it."""

    point: int
    episode: int
    names: tuple[str, ...]


Outcomes = dict[str, Played | Failure]


class Entrant:
    """A policy that is ready to play, in the environment of `record`."""

    def __init__(self, named: NamedPolicy, evaluated: Record) -> None:
        policy = named.build(evaluated.id)
        self.is_reference = named.is_reference
        self.wrapped = policy if isinstance(policy, Wrapped) else None
        if self.wrapped:
            self.wrapped.check_normalizer(named.name)
            policy = self.wrapped.model
        self.record = _home(named.name, policy, evaluated)
        is_per_car = bool(self.wrapped and self.wrapped.is_per_car)
        decides = not self.wrapped and self.record.scoring.takes_decisions and can_decide(policy)
        self.caller = Caller(policy, decides=decides, is_per_car=is_per_car)
        self.sees = OWN_LINKS if is_per_car else WHOLE_ROAD
        if hasattr(policy, "foresee"):
            self.sees = FUTURE
        elif type(policy).__module__.startswith("vfc_agents.") and not is_per_car:
            self.sees = declared(policy, "sees", WHOLE_ROAD)  # a user's claim is not checkable
        self.learning = declared(policy, "learning", "")
        has_shortcut = self.record.scoring.independent_slots is not None
        self.needs_env = bool(self.wrapped) or self.sees == FUTURE or not has_shortcut

    def action_modes(self, scenario: Scenario) -> list[str]:
        """Those that it may be meant for, the likeliest first."""
        policy, modes = self.caller.policy, self.record.scoring.action_modes
        if self.caller.decides or not self.needs_env:
            return [declared(policy, "action_mode", modes[0])]
        likely = declared(policy, "action_mode", scenario.action_mode), scenario.action_mode
        return [mode for mode in dict.fromkeys([*likely, *modes]) if mode in modes]


class Player:
    """Plays the jobs of a plan in one process, keeping its policies and environments."""

    def __init__(self, plan: Plan) -> None:
        self.plan, record = plan, record_of(plan.env)
        self.entrants = {named.name: Entrant(named, record) for named in plan.policies}
        self._modes: dict[tuple[str, int | None], str] = {}  # of the policies that are warm
        self._envs: dict[tuple[int, str, str], Any] = {}
        self._known: list[KnownSlot] = []

    def check(self) -> None:
        """A bad trace, or a model that fits no point, stops the run now and not hours in."""
        refusals: dict[str, InputError | None] = {}
        for point, scenario in enumerate(self.plan.scenarios):
            self.env(point, self.plan.env, scenario.action_mode)
            for name, entrant in self.entrants.items():
                if entrant.wrapped and (name not in refusals or refusals[name]):
                    refusals[name] = self._refusal(entrant, entrant.wrapped, point)
        for name, refusal in refusals.items():
            if refusal:
                raise InputError(f"{name}: {refusal}") from refusal.__cause__

    def play(self, job: Job) -> Outcomes:
        """Each policy's episode. It depends on the job alone, not on what was played before."""
        seed, self._known = episode_seed(self.plan.seed, job.episode), []
        for entrant in (self.entrants[name] for name in job.names):
            if not entrant.needs_env and not self._known:
                scoring, scenario = entrant.record.scoring, self.plan.scenarios[job.point]
                env = self.env(job.point, entrant.record.id, scoring.action_modes[0])
                self._known = draw_slots(env, seed, scoring, scenario)
        # The reference comes first: if it refuses the episode, no other work is of use.
        names = sorted(job.names, key=lambda name: not self.entrants[name].is_reference)
        with global_generators_restored():
            return {name: self._play_one(name, job, seed) for name in names}

    def env(self, point: int, env_id: str, action_mode: str) -> Any:
        """A point's environment, without Gymnasium's wrappers."""
        if (key := (point, env_id, action_mode)) not in self._envs:
            # Jobs come point by point, and an environment may hold a large trace.
            self._envs = {other: env for other, env in self._envs.items() if other[0] == point}
            scenario = replace(self.plan.scenarios[point], action_mode=action_mode)
            self._envs[key] = gym.make(env_id, scenario=scenario, node_costs=True).unwrapped
        return self._envs[key]

    def warm_up(self, name: str, point: int, seed: int) -> str:
        """Decide one slot off the record, so that no time includes imports or compilation.

        Returns the first action mode in which that works, so a model need not be told its own.
        """
        entrant = self.entrants[name]
        modes = entrant.action_modes(self.plan.scenarios[point])
        key = name, point if entrant.needs_env else None
        if key in self._modes or entrant.sees == FUTURE:  # that would solve the episode twice
            return self._modes.get(key, modes[0])
        usable = []
        for mode in modes:
            try:
                for slot in self._turns(entrant, self._sheet(entrant, point), point, seed, mode):
                    if not entrant.record.scoring.is_trivial(slot):
                        return self._modes.setdefault(key, mode)
                return mode
            except (Exception, SystemExit) as error:  # the real pass reports it
                usable += [] if isinstance(error, MisfitError) else [mode]
        return (usable or modes)[0]

    def _play_one(self, name: str, job: Job, seed: int) -> Played | Failure:
        entrant, mode = self.entrants[name], self.warm_up(name, job.point, seed)
        sheet, policy = self._sheet(entrant, job.point), entrant.caller.policy
        try:
            reseed(policy, seed)
            for _ in self._turns(entrant, sheet, job.point, seed, mode):
                pass
        except (Exception, SystemExit) as error:
            if entrant.is_reference:
                raise
            place = job.episode, seed, sheet.slots_played
            return Failure(name, *place, describe(error), traceback.format_exc())
        played = sheet.played()
        if entrant.is_reference:
            bound_s = played.slots[sheet.scoring.reference][-1] = policy.best.lower_bound_s
            if not math.isfinite(bound_s):
                raise InputError(f"The episode with reset seed {seed} has no finite bound.")
        return played

    def _sheet(self, entrant: Entrant, point: int) -> Scoresheet:
        return Scoresheet(entrant.caller, entrant.record.scoring, self.plan.scenarios[point])

    def _turns(
        self, entrant: Entrant, sheet: Scoresheet, point: int, seed: int, mode: str
    ) -> Iterator[Any]:
        if not entrant.needs_env:
            return answer_each(sheet, self._known)
        return step_through(sheet, self.env(point, entrant.record.id, mode), seed, entrant.wrapped)

    def _refusal(self, entrant: Entrant, wrapped: Wrapped, point: int) -> InputError | None:
        """Why it cannot be played in its likeliest action mode, if it can be played in none."""
        refusals = []
        for mode in entrant.action_modes(self.plan.scenarios[point]):
            try:
                wrapped.wrap(self.env(point, entrant.record.id, mode), entrant.record.scoring)
                return None
            except InputError as error:
                refusals.append(error)
        return refusals[0]


def _home(name: str, policy: Any, evaluated: Record) -> Record:
    """The environment that a policy plays. One with `decide` knows the extended one's slots."""
    knows_slots = isinstance(policy, Policy) or hasattr(policy, "decide")
    usual = evaluated.extends if knows_slots and evaluated.extends else evaluated
    home = records().get(declared(policy, "env_id", usual.id), usual)
    if home not in (evaluated, evaluated.extends):
        raise InputError(f"{name} is a policy for {home.id}; add --env {home.id}.")
    return home
