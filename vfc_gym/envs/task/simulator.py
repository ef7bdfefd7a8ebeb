"""The dynamics of VFCTask-v0: queues of whole tasks on top of the road."""

import math

import numpy as np
from gymnasium import spaces

from ...errors import InputError
from ...forms.simulator import Obs, Outcome, Simulator
from ...kernels import run_split
from ...scenario import Scenario
from .extra_cost import add_extra_costs
from .menu import Constants, menu_of
from .observations import (
    masks_of,
    observation_space,
    view_space,
    write_car_views,
    write_observations,
)
from .offers import Road, open_slots
from .playing import SCORE, play, without_tasks
from .scenario import TASK, check_deadline
from .state import State
from .task import Task, present_task

MAX_STATE_BYTES = 2 * 10**9


class TaskSimulator(Simulator):
    """Plays VFCTask-v0 on a batch of roads. A road moves on when its slot's tasks are decided.

    Attributes:
        state: Each road's present slot and queues.
        view_space: What one car sees in the per-car form.
        skips_empty_slots: False on the copy that records an episode slot by slot.
    """

    declaration, action_modes = TASK, ("full",)
    score_type, cost_key, steps_are_slots = SCORE, "cost_s", False
    skips_empty_slots = True

    def __init__(self, scenario: Scenario, num_envs: int = 1, threads: int = 1) -> None:
        super().__init__(scenario, num_envs, threads)
        self.add_servers(
            uplinks_per_car=max(scenario.server_choices, int(scenario.cloud_cpu_hz > 0))
        )
        self.constants, menu = Constants.of(scenario), menu_of(scenario)
        self.nodes = self.seats + len(self.servers_m)
        self.observation_space = observation_space(len(menu))
        self.view_space, self.action_space = view_space(len(menu)), spaces.Discrete(len(menu) + 1)
        sizes = num_envs, self.seats, self.nodes, len(menu), scenario.report_delay_slots
        self.state = State(menu, *_zeros_within_limit(State.shapes(*sizes)))
        if scenario.extra_cost is not None:  # a user's code stays on the user's thread
            self._drawing_threads = 1

    def start(self, envs: np.ndarray, seeds: np.ndarray) -> None:
        super().start(envs, seeds)
        self._skip_empty_slots(envs)
        # An episode without any task must not play one of the slot after it.
        is_over = self.clocks["slot_index"][envs] >= self.scenario.episode_slots
        self.state.progress["arrived"][envs[is_over]] = 0

    def step(self, envs: np.ndarray, actions: np.ndarray) -> Outcome:
        """Decide a task on each road by `actions`, (B,), or a whole slot by the cars', (B, N)."""
        outcome = self.blank_outcome()
        self._step(envs, actions.reshape(len(actions), -1), outcome)
        return outcome

    def step_and_observe(self, envs: np.ndarray, actions: np.ndarray) -> tuple[Outcome, Obs]:
        return self.step(envs, actions), self.observe()

    def slot(self, env: int) -> Task | None:
        return present_task(env, self.constants, self.state)

    def live_choices(self) -> np.ndarray:
        """The choices that exist for each road's present task, (B, C + 1)."""
        return masks_of(self.observe(), len(self.state.menu))

    def car_views(self) -> np.ndarray:
        """Each car's view of its undecided task, (B, N, size). A car without one sees zeros."""
        views = np.zeros((*self.loads.shape, *self.view_space.shape), np.float32)
        run_split(self.threads, write_car_views, self.all_envs, self.constants, self.state, views)
        return views

    def _step(self, envs: np.ndarray, actions: np.ndarray, outcome: Outcome) -> None:
        if play(envs, self.constants.tick_s, self.state, actions, outcome):
            done = without_tasks(envs, self.state.progress, math.inf)
            self.advance(done)
            self._skip_empty_slots(done)

    def _skip_empty_slots(self, envs: np.ndarray) -> None:
        progress, slots = self.state.progress, float(self.scenario.episode_slots)
        while self.skips_empty_slots and len(envs := without_tasks(envs, progress, slots)):
            self.advance(envs)

    def _observe(self, envs: np.ndarray, out: Obs) -> None:
        write_observations(envs, self.constants, self.state, out)

    def _begin(self, envs: np.ndarray) -> None:
        self.state.free_ticks[envs] = self.state.past_waits_ticks[envs] = 0
        super()._begin(envs)

    def _draw(self, envs: np.ndarray) -> None:
        super()._draw(envs)
        road = Road(self.clocks, self.loads, self.places, self.uplinks, self.traffic.entered)
        open_slots(envs, road, self.constants, self.state)
        if self.scenario.extra_cost is not None:
            for env in envs.tolist():
                add_extra_costs(self.scenario.extra_cost, env, self.constants, self.state)

    def _check_own_tasks(self, env: int, slot_index: int) -> None:
        deadlines_s = self.loads["deadline_s"][env]
        shortest_s = deadlines_s.min(where=deadlines_s > 0, initial=np.inf)
        check_deadline(shortest_s, self.scenario, f"In slot {slot_index}, arrivals gave a")


def _zeros_within_limit(tables: list[tuple[tuple[int, ...], np.dtype]]) -> list[np.ndarray]:
    size_bytes = sum(math.prod(shape) * dtype.itemsize for shape, dtype in tables)
    if size_bytes > MAX_STATE_BYTES:
        raise InputError(
            f"The tasks' choices and the queues need {size_bytes / 1e9:,.1f} GB, and the limit is "
            f"{MAX_STATE_BYTES / 1e9:g} GB; lower num_envs, num_vehicles, report_delay_slots or "
            "the number of choices."
        )
    return [np.zeros(shape, dtype) for shape, dtype in tables]
