"""The frame of VFCTask-v0: transfers and misses on the road, and under it every queue."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...render import style
from ...render.bars import bar_labels, bar_places, bars, limit_line
from ...render.picture import Picture
from ...scenario.fields import ends
from .scene import TaskScene


class TaskPicture(Picture):
    """A bar is the time for which a CPU, or a server's band, stays busy."""

    alarm = "missed its task"

    @staticmethod
    def headline(scene: TaskScene) -> str:
        return (
            f"{scene.decided} of {len(scene.task_seats)} tasks decided: "
            f"{len(scene.link_seats)} sent away, {scene.is_late.sum()} missed"
        )

    def _set_up_panel(self, axes: Axes) -> dict[str, Artist]:
        top_ms = 1.25e3 * ends(self._scenario.deadline_s)[1]
        axes.set(xlim=(0, 1), ylim=(0, top_ms), xticks=[], ylabel="Wait (ms)")
        axes.set_xlabel("Cars in order along the road, then servers", labelpad=16)
        return {
            "a car's CPU": Patch(color=style.TASK),
            "a server's CPU": Patch(color=style.SERVER),
            "a server's band": Patch(color=style.RF),
            "server and uplink": Line2D([], [], **style.MAST),
        }

    def _panel_artists(self, scene: TaskScene) -> list[Artist]:
        cars = scene.cars[np.argsort(self.camera.locate(scene.poses[scene.cars]).real)]
        nodes, longest_s = np.append(cars, scene.servers), ends(self._scenario.deadline_s)[1]
        middles, pitch = bar_places(len(nodes))
        colours = np.where(np.isin(nodes, scene.servers), style.SERVER, style.TASK)
        names = [*cars, *(f"S{i}" for i in range(len(scene.servers)))]
        return [
            bars(middles, 0.8 * pitch, 1e3 * scene.cpu_wait_s[nodes], colours),
            bars(middles, 0.35 * pitch, 1e3 * scene.band_wait_s[nodes], style.RF),
            *limit_line(1e3 * longest_s, "longest deadline"),
            *bar_labels(middles, -0.04 * self._panel.get_ylim()[1], names),
        ]
