"""All cars of many roads as one vector environment, as `vfc_gym.vector_cars` gives it."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..errors import InputError
from ..scenario import Scenario
from ..scenario.files import ScenarioSource
from .actions import checked_in
from .cars import Cars, assign_scenario, flat_state
from .vector import NativeVectorEnv, autoreset_mode_of

Info = dict[str, Any]


class VectorCars(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """Each car is one environment of the batch: car k of road i has the row i · N + k.

    Views, actions and rewards are those of the PettingZoo form. A step is a slot on every road.
    The cars of one road end their episode together. `info["is_acting"]` tells whose next action
    counts, so a learner can leave the other rows out of its loss.

    Attributes:
        num_roads, num_cars: B and N. `num_envs` is their product.
        single_state_space: That of one row of `state()`.
    """

    metadata = NativeVectorEnv.metadata

    def __init__(
        self,
        roads_type: type[NativeVectorEnv[Any]],
        cars_type: type[Cars],
        num_envs: int = 1,
        *,
        reward: str = "team",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        self.autoreset_mode = mode = autoreset_mode_of(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": mode}
        options = {name: settings.pop(name) for name in cars_type.options if name in settings}
        # The last views need the last slot, so a restart within the step is left to `step` here.
        mode = AutoresetMode.DISABLED if mode is AutoresetMode.SAME_STEP else mode
        settings |= {"autoreset_mode": mode, "node_costs": True}
        self._roads = roads_type(num_envs, **settings)
        self._cars = cars_type(self._roads._simulator, reward, **options)
        self.num_roads, self.num_cars = self._roads.num_envs, self._roads._simulator.seats
        self.num_envs = self.num_roads * self.num_cars
        self._roads._simulator.check_pairs("The cars' views", self._view_bytes_per_road())
        self.single_observation_space = self._cars.view_space
        self.single_action_space = self._cars.action_space
        self.single_state_space = gym.spaces.flatten_space(self._roads.single_observation_space)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def scenario(self) -> Scenario:
        """The settings. One that is assigned applies whole from the next reset on."""
        return self._roads.scenario

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        assign_scenario(self._roads, source)

    def state(self) -> np.ndarray:
        """Each road's central observation, flattened, (B, size): the input of a central critic."""
        self._roads._require_reset()
        return flat_state(self._roads._simulator.observe())

    def action_masks(self) -> np.ndarray:
        """With discrete actions, the choices that each car has now, (B · N, choices)."""
        self._roads._require_choices()
        return self._cars.live_choices(self._roads._simulator).reshape(self.num_envs, -1)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, Info]:
        """Start episodes. Road i gets `seed + i`, or `seed[i]` from a list.

        `options={"reset_mask": mask}` resets some roads. The mask has an entry for each car.
        """
        if options and "reset_mask" in options:
            options = options | {"reset_mask": self._whole_roads(options["reset_mask"])}
        central, info = self._roads.reset(seed=seed, options=options)
        self.np_random = self._roads.np_random
        return self._observe(central), self._info(info)

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        """Play one slot with an action for each car, (B · N, action size) or (B · N,)."""
        roads, cars = self._roads, self._cars
        roads._require_reset()
        actions = checked_in(cars.action_space, actions, (self.num_envs,))
        actions = cars.join_actions(actions.reshape(self.num_roads, -1, *actions.shape[1:]))
        central, team, terminated, truncated, info = roads._play(actions)
        rewards = cars.rewards(team, info["node_cost_s"], roads._simulator.cost_unit).ravel()
        views, ended = self._observe(central), terminated | truncated
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            views, info = self._restart_within_step(views, info, ended)
        else:
            info = self._info(info)
        return views, rewards, self._by_car(terminated), self._by_car(truncated), info

    def _restart_within_step(
        self, last: np.ndarray, info: Info, ended: np.ndarray
    ) -> tuple[np.ndarray, Info]:
        has_ended, final_obs = self._by_car(ended), np.full(self.num_envs, None, object)
        for car in np.flatnonzero(has_ended).tolist():
            final_obs[car] = last[car]
        final = {"final_obs": final_obs, "final_info": self._info(info, ended)}
        final |= {f"_{name}": has_ended.copy() for name in final}
        central, _ = self._roads.reset(options={"reset_mask": ended})
        for name, values in info.items():
            if not name.startswith("_"):
                values[ended] = 0
        return self._observe(central), self._info(info) | final

    def _observe(self, central: Any) -> np.ndarray:
        return self._cars.observe(self._roads._simulator, central)

    def _info(self, by_road: Info, only: np.ndarray | None = None) -> Info:
        """Gymnasium's vector layout by car, for the roads that reported or `only` for some."""
        cars, names = self._cars, self._roads._simulator.score_type.names or ()
        info = {key: self._by_car(by_road[key]) for key in names if key not in cars.central_keys}
        info[cars.own_cost_key] = by_road["node_cost_s"][:, : self.num_cars].flatten()
        info["is_acting"] = (cars.is_acting & ~self._roads._ended[:, None]).ravel()
        reported = self._by_car(by_road["_node_cost_s"] if only is None else only)
        if only is not None:
            info = {name: values * reported for name, values in info.items()}
        return info | {f"_{name}": reported.copy() for name in info}

    def _by_car(self, by_road: np.ndarray) -> np.ndarray:
        return by_road.repeat(self.num_cars)

    def _whole_roads(self, reset_mask: Any) -> np.ndarray:
        mask = np.asarray(reset_mask)
        by_road = mask[:: self.num_cars] if mask.shape == (self.num_envs,) else None
        if by_road is None or mask.dtype != bool or (self._by_car(by_road) != mask).any():
            raise InputError(
                f"reset_mask must be a boolean array of shape {(self.num_envs,)}, and the same for "
                f"the {self.num_cars} cars of a road."
            )
        return by_road

    def _view_bytes_per_road(self) -> int:
        # Gymnasium keeps the bounds of the batched space, which take more room than the views.
        return 4 * self.num_cars * self._cars.view_space.low.nbytes
