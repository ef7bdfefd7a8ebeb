"""Bars for the panel under the road."""

import numpy as np
from matplotlib.collections import PolyCollection

_LEAST_COLUMNS = 26  # bars keep their width while their number varies below this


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
