"""The frame of VFC-v0: under the road, a bar for each task's delay against the deadline."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...render import style
from ...render.bars import bar_labels, bar_places, bars, limit_line
from ...render.picture import Picture
from ...scenario.fields import ends
from .scene import SplitScene


class SplitPicture(Picture):
    """Each bar stands in front of the delay that its task would have without offloading."""

    alarm = "late"

    @staticmethod
    def headline(scene: SplitScene) -> str:
        tasks = len(scene.task_seats)
        if not tasks:
            return "No task in this slot"
        counted = f"{tasks} task{'s' * (tasks > 1)}"
        if not scene.is_decided:
            return f"{counted}, not yet decided"
        mean_ms, local_ms = 1e3 * scene.delays_s.mean(), 1e3 * scene.local_s.mean()
        late = scene.is_late.sum()
        return (
            f"Mean delay {mean_ms:.1f} ms (all local: {local_ms:.1f} ms), {late} of {counted} late"
        )

    def _set_up_panel(self, axes: Axes) -> dict[str, Artist]:
        scenario = self._scenario
        most_cycles = ends(scenario.task_bits)[1] * ends(scenario.cycles_per_bit)[1]
        top_s = max(1.3 * scenario.slot_s, 1.05 * most_cycles / ends(scenario.cpu_hz)[0])
        axes.set(xlim=(0, 1), ylim=(0, 1e3 * top_s), xticks=[], ylabel="Delay (ms)")
        axes.set_xlabel("Task cars, in order along the road", labelpad=16)
        axes.locator_params("y", nbins=4)
        return {"as decided": Patch(color=style.TASK), "all local": Patch(color=style.MARKING)}

    def _panel_artists(self, scene: SplitScene) -> list[Artist]:
        deadline_s, top_ms = self._scenario.slot_s, self._panel.get_ylim()[1]
        order = np.argsort(self.camera.locate(scene.poses[scene.task_seats]).real)
        middles, pitch = bar_places(len(order))
        delays_ms, deadline_ms = 1e3 * scene.delays_s[order], 1e3 * deadline_s
        colours = np.where(scene.is_late[order], style.LATE, style.TASK)
        artists: list[Artist] = [
            bars(middles, 0.72 * pitch, 1e3 * scene.local_s[order], style.MARKING)
        ]
        if scene.is_decided:
            off_scale = middles[delays_ms > top_ms]
            tips_ms = np.full(len(off_scale), 0.93 * top_ms)
            artists += [
                bars(middles, 0.44 * pitch, delays_ms, colours),
                Line2D(off_scale, tips_ms, marker="^", markersize=5, linewidth=0, color=style.TEXT),
            ]
        artists += limit_line(deadline_ms, f"deadline {deadline_ms:g} ms")
        return artists + bar_labels(middles, -0.04 * top_ms, scene.task_seats[order].tolist())
