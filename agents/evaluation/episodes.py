"""Playing one episode with several policies: the unit of work of every evaluation."""

import random
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from vfc_gym import InputError, Scenario, Slot, solve_optimum
from vfc_gym.envs.split.delays import SCORE

from ..policy import BASE_ENV, JOINT_ENV
from .calling import Answer, actor, answer_slot, declared, knows_slots, score_decision, timed
from .named_policies import NamedPolicy
from .outcomes import SLOT_RECORD, Failure, Played
from .seeds import episode_seed
from .user_code import describe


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


class Player:
    """Plays the jobs of a plan in one process, keeping its policies and environments."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._policies = {named.name: named.build() for named in plan.policies}
        self._warm: set[str] = set()
        self._envs: dict[tuple[int, str, str], Any] = {}
        for name, policy in self._policies.items():
            if self._is_joint(policy) and plan.env != JOINT_ENV:
                raise InputError(f"{name} is a policy for {JOINT_ENV}; add --env {JOINT_ENV}.")

    def play(self, job: Job) -> Outcomes:
        """Each policy's episode. It depends on the job alone, not on what was played before."""
        seed = episode_seed(self.plan.seed, job.episode)
        slots = self._draw_slots(job.point, seed)
        optima_s = [solve_optimum(slot, deadline=False).mean_tpd_s for slot in slots]
        with _global_generators_restored():
            return {name: self._play_one(name, job, seed, slots, optima_s) for name in job.names}

    def base_env(self, point: int) -> Any:
        """The VFC-v0 that gives a point's slots."""
        mode = self.plan.scenarios[point].action_mode if self.plan.env == BASE_ENV else "full"
        return self._env(point, BASE_ENV, mode)

    def _env(self, point: int, env_id: str, action_mode: str) -> Any:
        if (key := (point, env_id, action_mode)) not in self._envs:
            # Jobs come point by point, and an environment may hold a large trace.
            self._envs = {other: env for other, env in self._envs.items() if other[0] == point}
            scenario = replace(self.plan.scenarios[point], action_mode=action_mode)
            self._envs[key] = gym.make(env_id, scenario=scenario).unwrapped
        return self._envs[key]

    def _draw_slots(self, point: int, seed: int) -> list[Slot]:
        """Actions do not change later slots, so one pass serves every policy."""
        env = self.base_env(point)
        env.reset(seed=seed)
        slots, action = [env.slot], np.zeros(env.action_space.shape, np.float32)
        while len(slots) < env.scenario.episode_slots:
            env.step(action)
            slots.append(env.slot)
        return slots

    def _play_one(
        self, name: str, job: Job, seed: int, slots: list[Slot], optima_s: list[float]
    ) -> Played | Failure:
        policy = self._policies[name]
        self._warm_up(name, job.point, seed, slots)
        records, delays_s, warnings = np.zeros(len(slots), SLOT_RECORD), [np.empty(0)], []
        index = 0
        try:
            _reseed(policy, episode_seed(seed, 0) % 2**32)
            for answer in self._answers(policy, job.point, seed, slots):
                if answer is not None:
                    score = (answer.score[field] for field in SCORE.names or ())
                    records[index] = (*score, optima_s[index], answer.decision_time_s)
                    delays_s.append(answer.task_delays_s)
                    if warning := declared(policy, "warning", ""):
                        warnings.append(warning)
                index += 1
        except (Exception, SystemExit) as error:
            return Failure(name, job.episode, seed, index, describe(error), traceback.format_exc())
        return Played(records, np.concatenate(delays_s), warnings)

    def _warm_up(self, name: str, point: int, seed: int, slots: list[Slot]) -> None:
        """Decide one slot off the record, so that no time includes imports or compilation."""
        if name in self._warm:
            return
        answers = self._answers(self._policies[name], point, seed, slots)
        with suppress(Exception, SystemExit):  # the real pass reports it
            for slot, _ in zip(slots, answers, strict=True):
                if slot.num_links:  # without a link, a policy may skip its solver
                    self._warm.add(name)
                    return

    def _answers(
        self, policy: Any, point: int, seed: int, slots: list[Slot]
    ) -> Iterator[Answer | None]:
        """The policy's answer to each slot in turn; None where there is no task."""
        scenario = self.plan.scenarios[point]
        if not self._is_joint(policy):
            for slot in slots:
                yield answer_slot(policy, slot, scenario) if slot.num_tvs else None
            return
        env = self._env(point, JOINT_ENV, declared(policy, "action_mode", scenario.action_mode))
        observation, _ = env.reset(seed=seed)
        for slot in slots:
            action, answer = np.zeros(env.action_space.shape, np.float32), None
            if slot.num_tvs:
                action, time_s = timed(actor(policy), observation)
                answer = Answer(*score_decision(env.slot_after(action), env.decode(action)), time_s)
            observation, *_ = env.step(action)
            yield answer

    def _is_joint(self, policy: Any) -> bool:
        usual = BASE_ENV if knows_slots(policy) else self.plan.env
        return declared(policy, "env_id", usual) == JOINT_ENV


def _reseed(policy: Any, seed: int) -> None:
    """Users' policies often draw from the global generators, so those are seeded too."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
    if hasattr(policy, "reseed"):
        policy.reseed(seed)


@contextmanager
def _global_generators_restored() -> Iterator[None]:
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch = sys.modules.get("torch")
    torch_state = torch.get_rng_state() if torch else None
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        if torch:
            torch.set_rng_state(torch_state)
