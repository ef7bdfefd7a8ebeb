"""Scoring VFC-v0: each slot against its own optimum."""

import functools
import pickle
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import Decision, Scenario, Slot, solve_best_helpers, solve_optimum
from vfc_gym.envs.split.actions import decode, row_width
from vfc_gym.envs.split.decision import to_shares
from vfc_gym.envs.split.delays import DELAY_CAP, SCORE, delays_s, score_of
from vfc_gym.envs.split.observations import observe
from vfc_gym.envs.split.views import Views, view_space
from vfc_gym.scenario import MAX_VEHICLES
from vfc_gym.scenario.rules import Count

from ..escaping import counted
from ..evaluation.adapters import Cars
from ..scoring import Figures, IndependentSlots, Measure, Scoring

_NEXT_TO_NO_RATE_BPS = 1e-20
_MEANS = ("local_delay_s", "offload_delay_s", "local_share", "optimal_tpd_s")


class _SlotBySlot:
    """A `Decision` is scored as it is, not as the float32 action that is nearest to it."""

    observe = staticmethod(observe)

    def shown(self, slot: Slot, links: str, scenario: Scenario) -> Slot:
        return slot.only(links, scenario.min_link_rate_bps) if links in ("vlc", "rf") else slot

    def score(self, slot: Slot, reply: Any, usual_mode: str) -> tuple[dict[str, float], np.ndarray]:
        if not isinstance(reply, Decision):
            seats, places = slot.places.shape
            modes = {seats * row_width(places, mode): mode for mode in ("full", "allocation")}
            reply = decode(
                slot, reply, (modes | {seats: "discrete"}).get(np.size(reply), usual_mode)
            )
        shares, stranded = to_shares(slot.problem, reply)
        if stranded.any():
            slot = _with_every_link(slot)
            shares, _ = to_shares(slot.problem, reply)
        problem = slot.problem
        return score_of(problem, shares, slot.deadline_s), delays_s(problem, shares, DELAY_CAP)


class SplitScoring(Scoring):
    slot_record = np.dtype([*SCORE.descr, ("optimal_tpd_s", "f8"), ("decision_time_s", "f8")])
    task_record = np.dtype([("delay_s", "f8")])
    measures = {  # noqa: RUF012
        "mean_tpd_s": Measure("mean_tpd_s", None, "Mean TPD", "ms", 1e3),
        "worst_tpd_s": Measure("worst_tpd_s", None, "Worst TPD", "ms", 1e3),
        "deadline_miss_rate": Measure("missed_deadlines", "num_tasks", "Missed", "%", 100),
        **{column: Measure(column) for column in _MEANS},
    }
    swept = ("mean_tpd_s",)
    columns_note = (
        "TPD is the task processing delay. Worst TPD is the mean of each slot's slowest task, and "
        "Missed the share of tasks past the deadline."
    )
    action_modes: tuple[str, ...] = ("full", "allocation", "discrete")
    reference = "optimal_tpd_s"
    independent_slots: IndependentSlots | None = _SlotBySlot()
    counts_idle_slots = False

    def gap_reference(self, scenario: Mapping[str, Any]) -> str:
        if scenario["action_mode"] == "discrete":
            return (
                "Gaps are against the certified best choice of one helper for each task, without "
                "the deadline. A policy that splits a task among several may have a negative gap."
            )
        return "Gaps are against the certified optimum of the same slots, without the deadline."

    def is_bound(self, scenario: Mapping[str, Any]) -> bool:
        return scenario["action_mode"] != "discrete"

    def implied(self, scenario: Scenario) -> dict[str, float]:
        return super().implied(scenario) | {"deadline_s": scenario.slot_s}

    def is_idle(self, slot: Slot) -> bool:
        return not slot.num_tvs

    def is_trivial(self, slot: Slot) -> bool:
        return not slot.num_links

    def slot_reference(self, slot: Slot, scenario: Scenario) -> dict[str, float]:
        if scenario.action_mode != "discrete":
            return {self.reference: solve_optimum(slot, deadline=False).mean_tpd_s}
        content = pickle.dumps((slot.loads, slot.places, slot.deadline_s))
        return {self.reference: _best_helpers_s(content)}

    def task_rows(self, slot: Slot, info: Mapping[str, Any]) -> np.ndarray:
        return info["node_cost_s"][slot.tv_seats]

    def more_figures(self, slots: np.ndarray, tasks: np.ndarray) -> Figures:
        return {
            "max_tpd_s": float(tasks["delay_s"].max()) if len(tasks) else None,
            "capped_tasks": int(slots["capped_tasks"].sum()),
        }

    def caveats(self, policies: Mapping[str, Figures]) -> list[str]:
        return [
            f"{name}: {counted(capped, 'task')} capped at {DELAY_CAP:g} × the local time."
            for name, figures in policies.items()
            if (capped := figures["capped_tasks"])
        ]

    def cars(self, env: Any, max_links: int | None) -> gym.Env[Any, Any]:
        least, mode = env.unwrapped.scenario.link_places, env.unwrapped.scenario.action_mode
        others = env.observation_space["task_mask"].shape[0] - 1
        asked = max(least, others) if max_links is None else max_links
        links = Count(least, MAX_VEHICLES)("max_links", asked)
        space = view_space(env.observation_space, links)
        return Cars(env, space, 1 + links, lambda slot: Views(slot, links, mode))


@functools.lru_cache(maxsize=256)
def _best_helpers_s(pickled_slot: bytes) -> float:
    """By content, since it is slow, and each policy that steps an environment has its own copy."""
    return solve_best_helpers(Slot(*pickle.loads(pickled_slot))).mean_tpd_s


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
