"""A whole frame. Axes and legend are drawn once per view, and only what moves in each frame."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter
from matplotlib.transforms import Bbox, BboxBase

from ..scenario import Scenario
from ..scenario.fields import ends
from . import style
from .camera import Camera, strip_height_px
from .road import paint_lanes, road_artists, whole_task_pt
from .scene import Scene

_STYLE: list[str | dict] = ["default", style.RC]  # whatever style the user's own plots have


class Picture(ABC):
    """Draws scenes through one camera. It needs no screen and leaves pyplot alone.

    The road is drawn here. An environment adds the headline and the panel below it.
    """

    alarm: str  # the legend's word for a car that `is_late`

    def __init__(self, scenario: Scenario, ring_m: float, camera: Camera) -> None:
        self.camera = camera
        self._scenario, self._ring_m = scenario, ring_m
        self._pt_per_bit = whole_task_pt(camera) / ends(scenario.task_bits)[1]
        with matplotlib.style.context(_STYLE):
            self._figure = Figure(tuple(np.divide(style.PAGE_PX, style.DPI)), style.DPI)
            self._canvas = FigureCanvasAgg(self._figure)
            self._strips = self._add_strips()
            self._panel = self._add_axes(*style.PANEL_PX)
            panel_keys = self._set_up_panel(self._panel)
            self._add_legend(panel_keys)
            self._clock = self._figure.text(0.98, 0.95, "", ha="right", color=style.MUTED)
            self._title = self._figure.text(0.064, 0.95, "", size=12, weight="bold")
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)

    def draw(self, scene: Scene) -> np.ndarray:
        """The frame as RGB bytes, (height, width, 3)."""
        slot_s = self._scenario.slot_s
        self._canvas.restore_region(self._background)
        with matplotlib.style.context(_STYLE):
            road = road_artists(scene, self.camera, self._ring_m, self._pt_per_bit)
            for strip in self._strips:
                _stamp(strip, road, self._road_box(strip))
            _stamp(self._panel, self._panel_artists(scene), self._panel.bbox)
            self._title.set_text(self.headline(scene))
            self._clock.set_text(f"slot {scene.slot_index}, {scene.slot_index * slot_s:.2f} s")
            self._figure.draw_artist(self._title)
            self._figure.draw_artist(self._clock)
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()

    @staticmethod
    @abstractmethod
    def headline(scene: Any) -> str:
        """The slot in one line."""

    @abstractmethod
    def _set_up_panel(self, axes: Axes) -> dict[str, Artist]:
        """Fix the panel's scales, so that frames can be compared, and return its legend."""

    @abstractmethod
    def _panel_artists(self, scene: Any) -> list[Artist]:
        """What moves in the panel."""

    def _road_box(self, strip: Axes) -> BboxBase | None:
        """The part of `strip` in which cars are drawn: a ring ends at its seam."""
        if np.isinf(self._ring_m):
            return strip.bbox
        low_m, high_m = strip.get_ylim()
        ring = Bbox([[0, low_m], [self._ring_m, high_m]]).transformed(strip.transData)
        return Bbox.intersection(ring, strip.bbox)

    def _add_axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        page_x, page_y = style.PAGE_PX
        return self._figure.add_axes(
            (left / page_x, bottom / page_y, width / page_x, height / page_y)
        )

    def _add_strips(self) -> list[Axes]:
        (left, bottom, width, height), count = style.ROAD_PX, self.camera.strips
        strips, strip_px = [], strip_height_px(count)
        for strip in range(count):
            above_px = strip * (strip_px + style.STRIP_GAP_PX) + strip_px
            axes = self._add_axes(left, bottom + height - above_px, width, strip_px)
            if np.isfinite(self._ring_m):
                paint_lanes(axes, self._scenario)
            along_m, across_m = self.camera.strip_limits_m(strip)
            axes.set(xlim=along_m, ylim=across_m)
            axes.locator_params("y", nbins=max(2, int(strip_px / 30)), steps=[1, 2, 5, 10])
            strips.append(axes)
        strips[-1].set_xlabel("Along the road (m)", labelpad=2)
        middle = (bottom + height / 2) / style.PAGE_PX[1]
        self._figure.supylabel("Across (m)", x=0.012, y=middle, size=9, color=style.MUTED)
        return strips

    def _add_legend(self, panel_keys: dict[str, Artist]) -> None:
        sample_bits = ends(self._scenario.task_bits)[1] / 5
        sample, width_pt = EngFormatter("bit")(sample_bits), sample_bits * self._pt_per_bit
        entries = {
            "task car": Patch(color=style.TASK),
            "idle car": Patch(color=style.IDLE),
            self.alarm: Patch(facecolor=style.LATE, edgecolor=style.TASK),
            f"VLC (straight), {sample}": Line2D([], [], color=style.VLC, linewidth=width_pt),
            f"RF (curved), {sample}": Line2D([], [], color=style.RF, linewidth=width_pt),
        }
        looks = {"ncols": 5, "handlelength": 1.5, "borderpad": 0, "borderaxespad": 0}
        self._figure.legend(entries.values(), entries, loc=(0.065, 0.892), **looks)
        self._panel.legend(panel_keys.values(), panel_keys, loc=(0, 1.04), **looks)


def _stamp(axes: Axes, artists: Iterable[Artist], clip_box: BboxBase | None) -> None:
    """Draw `artists` in the coordinates of `axes`, without adding them to it."""
    for artist in artists:
        artist.set(figure=axes.figure, transform=axes.transData, clip_box=clip_box)
        axes.draw_artist(artist)
