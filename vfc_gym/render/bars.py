"""Bars for the panel under the road."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.text import Text

from . import style

_LEAST_COLUMNS = 26  # bars keep their width while their number varies below this
_MOST_LABELS = 50


def bar_places(count: int) -> tuple[np.ndarray, float]:
    """The middles of so many bars, centred in (0, 1), and their pitch."""
    pitch = 1 / max(count, _LEAST_COLUMNS)
    return 0.5 + (np.arange(count) - (count - 1) / 2) * pitch, pitch


def bars(
    middles: np.ndarray, width: float, heights: np.ndarray, colours: str | np.ndarray
) -> PolyCollection:
    """Upright bars from 0."""
    x = middles[:, None] + width / 2 * np.array([-1, -1, 1, 1])
    y = np.outer(heights, [0, 1, 1, 0])
    return PolyCollection(list(np.stack([x, y], axis=-1)), facecolors=colours, linewidths=0)


def bar_labels(middles: np.ndarray, height: float, names: Sequence[object]) -> list[Artist]:
    """A name under each bar, hanging from `height`, if they fit."""
    if len(names) > _MOST_LABELS:
        return []
    looks: dict = {"color": style.MUTED, "size": 8, "ha": "center", "va": "top", "clip_on": False}
    return [Text(x, height, str(name), **looks) for x, name in zip(middles, names, strict=True)]


def limit_line(height: float, label: str) -> list[Artist]:
    """A dashed line across the panel, named at its right end."""
    return [
        Line2D([0, 1], [height] * 2, color=style.LATE, linewidth=1, dashes=(5, 3)),
        Text(0.996, height, label, ha="right", va="bottom", color=style.LATE),
    ]
