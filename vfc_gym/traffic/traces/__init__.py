"""Recorded traffic: SUMO, NGSIM, highD, INTERACTION, ns-2 and plain CSV.

A file becomes a `Trace` in four stages:

1. `fcd_xml`, `delimited`, `parquet` and `ns2` stream batches of cells, which `formats` names.
2. `samples` turns the cells into numbers in SI units and keeps those near the `selection`.
3. `tracks` follows each vehicle from frame to frame, `claims` checks the file against that motion,
   `poses` completes it, and `clocks` gives all vehicles the same times.
4. `loading` runs these and files the poses by frame, and `cache` keeps them for other processes.
"""

from .digests import trace_digest
from .loading import load_trace
from .replay import TraceReplay
from .trace import Trace

__all__ = ["Trace", "TraceReplay", "load_trace", "trace_digest"]
