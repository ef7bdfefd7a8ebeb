"""Frames on a screen, for `render_mode="human"`."""

import logging
import time

import matplotlib.pyplot as plt
import numpy as np

from . import style


class Window:
    """Shows frames no faster than `fps`. With no screen, or once closed, it shows nothing."""

    def __init__(self, fps: float) -> None:
        size_in = tuple(np.divide(style.PAGE_PX, style.DPI))
        # Not `rc_context`: a back end that loads here sets things that must outlast it.
        toolbar, plt.rcParams["toolbar"] = plt.rcParams["toolbar"], "none"
        try:
            self._figure = plt.figure(figsize=size_in, dpi=style.DPI, facecolor=style.PAGE)
        finally:
            plt.rcParams["toolbar"] = toolbar
        axes = self._figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self._image = axes.imshow(np.zeros((*style.PAGE_PX[::-1], 3), np.uint8))
        self._period_s, self._due_s = 1 / fps, 0.0
        canvas = self._figure.canvas
        if canvas.manager is not None and canvas.required_interactive_framework:
            canvas.manager.set_window_title("vfc-gym")
            canvas.manager.show()
        else:
            self.close()
            message = 'Matplotlib cannot open a window here; use render_mode="rgb_array".'
            logging.getLogger(__name__).warning(message)

    @property
    def is_open(self) -> bool:
        return plt.fignum_exists(self._figure.number)  # type: ignore[attr-defined]

    def show(self, frame: np.ndarray) -> None:
        """Replace the picture, and serve the window's events until the next one is due."""
        self._image.set_data(frame)
        self._figure.canvas.draw()
        self._figure.canvas.flush_events()
        # A timeout of 0 would wait for ever.
        self._figure.canvas.start_event_loop(max(1e-3, self._due_s - time.monotonic()))
        self._due_s = time.monotonic() + self._period_s

    def close(self) -> None:
        plt.close(self._figure)
