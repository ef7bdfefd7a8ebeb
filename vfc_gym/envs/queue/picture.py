"""The frame of VFCQueue-v0: servers beside the road, and under it a bar for each backlog."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...render import style
from ...render.bars import bar_labels, bar_places, bars, limit_line
from ...render.picture import Picture
from .scenario import QueueScenario
from .scene import QueueScene


class QueuePicture(Picture):
    """Each bar of what is left stands in front of the backlog that the slot began with."""

    alarm = "drops work"
    _scenario: QueueScenario

    @staticmethod
    def headline(scene: QueueScene) -> str:
        if not scene.is_decided:
            return "No work is decided yet"
        return (
            f"Left waiting {scene.left_tasks:.1f} tasks, dropped {scene.dropped_tasks:.1f}, "
            f"energy {scene.energy_j:.1f} J"
        )

    def _set_up_panel(self, axes: Axes) -> dict[str, Artist]:
        slot_s = self._scenario.slot_s
        # Good policies keep a few slots' work, and poor ones fill the buffer.
        axes.set_yscale(
            "function", functions=(lambda s: np.sign(s) * abs(s) ** 0.5, lambda y: y * abs(y))
        )
        top_s = 1.5 * max(self._scenario.buffer_s, 4 * slot_s)
        ticks_s = [float(f"{top_s * part:.1g}") for part in (0, 1 / 30, 1 / 6, 2 / 3)]
        axes.set(xlim=(0, 1), ylim=(0, top_s), xticks=[], yticks=ticks_s, ylabel="Backlog (s)")
        axes.set_xlabel("Cars in order along the road, then servers", labelpad=16)
        return {
            "with the arrivals": Patch(color=style.MARKING),
            "left at a car": Patch(color=style.TASK),
            "server and uplink": Line2D([], [], **style.MAST),
        }

    def _panel_artists(self, scene: QueueScene) -> list[Artist]:
        cars = scene.cars[np.argsort(self.camera.locate(scene.poses[scene.cars]).real)]
        nodes, buffer_s = np.append(cars, scene.servers), self._scenario.buffer_s
        middles, pitch = bar_places(len(nodes))
        colours = np.where(np.isin(nodes, scene.servers), style.SERVER, style.TASK)
        colours[scene.is_dropping[nodes]] = style.LATE
        names = [*cars, *(f"S{i}" for i in range(len(scene.servers)))]
        return [
            bars(middles, 0.8 * pitch, scene.backlog_s[nodes], style.MARKING),
            bars(middles, 0.5 * pitch, scene.left_s[nodes] * scene.is_decided, colours),
            *limit_line(buffer_s, f"buffer {buffer_s:g} s"),
            *bar_labels(middles, -0.002 * self._panel.get_ylim()[1], names),
        ]
