"""The renderer of one environment."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..envs.split.problem import Shares
from ..envs.split.slot import Slot
from ..scenario import Scenario
from .camera import Camera
from .picture import Picture
from .scene import Scene, make_scene

if TYPE_CHECKING:
    from .window import Window


class Renderer:
    """Keeps the latest scene and draws it on demand. `ring_m` is infinite on an open road."""

    def __init__(self, scenario: Scenario, ring_m: float, mode: str, fps: float) -> None:
        self.scene: Scene | None = None
        self._scenario, self._ring_m, self._mode, self._fps = scenario, ring_m, mode, fps
        self._camera = Camera.on_ring(scenario)
        self._picture: Picture | None = None
        self._window: Window | None = None

    def update(self, slot_index: int, poses: np.ndarray, slot: Slot, shares: Shares | None) -> None:
        """Take the next scene, and in "human" mode show it. No `shares` means a new episode."""
        self.scene = make_scene(slot_index, poses, slot, shares)
        if math.isinf(self._ring_m):
            cars = poses[poses["length_m"] > 0]
            self._camera = Camera.on_cars(cars) if shares is None else self._camera.following(cars)
        if self._mode == "human":
            self.render()

    def render(self) -> np.ndarray | None:
        """The frame in "rgb_array" mode; None in "human" mode, where it goes to the window."""
        if self._mode == "rgb_array":
            return self._frame()
        if self._window is None:
            from .window import Window  # pyplot picks a backend, which arrays do not need

            self._window = Window(self._fps)
        if self._window.is_open:
            self._window.show(self._frame())
        return None

    def close(self) -> None:
        """Free the figure and the window. A later frame opens them again."""
        if self._window is not None:
            self._window.close()
        self._picture = self._window = None

    def _frame(self) -> np.ndarray:
        assert self.scene is not None
        if self._picture is None or self._picture.camera != self._camera:
            self._picture = Picture(self._scenario, self._ring_m, self._camera)
        return self._picture.draw(self.scene)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_picture": None, "_window": None}
