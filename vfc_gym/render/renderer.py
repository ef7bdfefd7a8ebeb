"""The renderer of one environment."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..scenario import Scenario
from .camera import Camera
from .picture import Picture
from .scene import Scene

if TYPE_CHECKING:
    from .window import Window


class Renderer:
    """Keeps the latest scene, and draws it on demand as a picture of the given type."""

    def __init__(self, picture_type: type[Picture], mode: str, fps: float) -> None:
        self.scene: Scene | None = None
        self._picture_type, self._mode, self._fps = picture_type, mode, fps
        self._scenario, self._ring_m = Scenario(), math.inf
        self._picture: Picture | None = None
        self._window: Window | None = None

    def begin(self, scenario: Scenario, ring_m: float) -> None:
        """Prepare for an episode. `ring_m` is infinite on an open road."""
        if scenario is not self._scenario:
            self._scenario, self._ring_m, self._picture = scenario, ring_m, None

    def update(self, scene: Scene) -> None:
        """Take the next scene, and in "human" mode show it. An undecided one starts an episode."""
        self.scene, cars = scene, scene.poses[scene.poses["length_m"] > 0]
        if math.isfinite(self._ring_m):
            self._camera = Camera.on_ring(self._scenario, scene.poses)
        else:
            self._camera = (
                self._camera.following(cars) if scene.is_decided else Camera.on_cars(cars)
            )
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
            self._picture = self._picture_type(self._scenario, self._ring_m, self._camera)
        return self._picture.draw(self.scene)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_picture": None, "_window": None}
