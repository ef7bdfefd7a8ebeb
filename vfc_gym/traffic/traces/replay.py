"""A trace as a source of traffic for episodes."""

import numpy as np

from ...errors import InputError
from ..vehicles import Vehicles
from .trace import TIME_TOLERANCE_S, Trace


class TraceReplay:
    """Plays `episode_s` seconds of a trace from a random start. Implements `Mobility`.

    An episode never crosses a pause in the recording. Nor does it meet an empty road, as long
    as some stretch of the trace has vehicles for a whole episode.

    Attributes:
        time_s: Where the replay is, in seconds after the trace's first frame.
    """

    def __init__(self, trace: Trace, episode_s: float) -> None:
        self.trace = trace
        self._spans_s = _spans_that_fit(trace, episode_s)
        self._slack_s = np.maximum(np.diff(self._spans_s)[:, 0] - episode_s, 0.0)
        self.time_s, self._end_s = self._spans_s[0].tolist()

    @property
    def max_vehicles(self) -> int:
        return self.trace.max_vehicles

    def draw_start_s(self, rng: np.random.Generator) -> tuple[float, float]:
        """A time drawn uniformly from all that leave room for an episode, and its stretch's end."""
        weight = self._slack_s + TIME_TOLERANCE_S  # An exact fit has no slack, but is a choice.
        span = rng.choice(len(weight), p=weight / weight.sum())
        start_s, end_s = self._spans_s[span].tolist()
        return start_s + rng.uniform(0.0, self._slack_s[span]), end_s

    def reset(self, rng: np.random.Generator) -> Vehicles:
        """Start at a random time."""
        self.time_s, self._end_s = self.draw_start_s(rng)
        return self.trace.at(self.time_s)

    def step(self, duration_s: float) -> Vehicles:
        """Move on. Stepped past the end of its stretch, the traffic stands still."""
        self.time_s = min(self.time_s + duration_s, self._end_s)
        return self.trace.at(self.time_s)


def _spans_that_fit(trace: Trace, episode_s: float) -> np.ndarray:
    for spans_s in (trace.occupied_spans_s, trace.recorded_spans_s):
        length_s = np.diff(spans_s)[:, 0]
        if (fits := length_s >= episode_s - TIME_TOLERANCE_S).any():
            return spans_s[fits]
    raise InputError(
        f"{trace.path} is too short for an episode of {episode_s:g} s: its longest stretch "
        f"without missing frames is {length_s.max(initial=0):g} s. Lower episode_slots, or widen "
        "trace_window_s or use a longer trace."
    )
