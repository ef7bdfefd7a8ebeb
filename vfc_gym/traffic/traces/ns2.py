"""ns-2 mobility files. Their Tcl statements are matched as text, never run."""

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...text import TO_ASCII
from .cells import Batch, Cells
from .columns import distinct
from .formats import PLAIN, Layout

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e-\d+|e\+?\d\d?)?"  # never infinite
_STATEMENT = re.compile(
    rf"""(?:\$ns_?\s+at\s+(?P<time>{_NUMBER})\s+"\s*)? \\?\$node_\((?P<node>\w+)\)\s+
    (?: set\s+(?P<axis>[XYZ])_\s+(?P<value>{_NUMBER})
      | setdest\s+(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})\s+(?P<speed>{_NUMBER})
      | switch\s+(?P<switch>ON|OFF) )
    \s*(?(time)")\s*;?\s*(?:\#.*)?""",
    re.VERBOSE | re.IGNORECASE,
)
_IS_NS2 = re.compile(r"\$node_\(\w+\)\s+(set|switch)", re.IGNORECASE)
_IGNORED = re.compile(r"$|#|.*\$god_")
_LAYOUT = Layout(PLAIN, ("time", "id", "x", "y"), {"time": 0, "id": 1, "x": 2, "y": 3}, {"x": "m"})
_SUMO_LAYOUT = replace(_LAYOUT, format=replace(PLAIN, at_front_bumper=True))
_FRAME_HZ = 10
_BATCH_ROWS = 1 << 16
_MAX_TIME_S = 7 * 86_400
# How long the last moves are followed: a random speed near zero would take for ever.
_MAX_TAIL_S = 3600
_JUMP_S = 1e-3


@dataclass
class _Node:
    """An order is a time, x, y and speed. A jump has infinite speed, and NaN where it stays."""

    line: int = 0
    start: dict[str, float] = field(default_factory=dict)
    orders: array = field(default_factory=lambda: array("d"))
    switches: dict[float, bool] = field(default_factory=dict)  # by time: whether it goes on

    def sorted_orders(self) -> np.ndarray:
        orders = np.reshape(self.orders, (-1, 4))
        return orders[np.argsort(orders[:, 0], kind="stable")]

    def is_on(self, time_s: np.ndarray) -> np.ndarray:
        """Before its first switch, a node is in the other state."""
        if not self.switches:
            return np.ones(len(time_s), bool)
        switches_s, states = zip(*sorted(self.switches.items()), strict=True)
        return np.array([not states[0], *states])[np.searchsorted(switches_s, time_s, "right")]

    def end_s(self, arrival_s: float) -> float:
        """When it is last seen to change."""
        last_s, stays_on = max(self.switches.items(), default=(0.0, True))
        return max(last_s, arrival_s) if stays_on else last_s


def is_ns2(head: str) -> bool:
    return bool(_IS_NS2.search(head))


def ns2_batches(path: Path, blocks: Iterator[str]) -> Iterator[Batch]:
    """The positions of the nodes over time."""
    nodes = _read_nodes(path, blocks)
    steps_s = {name: _sumo_steps_s(node) for name, node in nodes.items() if node.orders}
    counts = Counter(next(iter(steps)) for steps in steps_s.values() if steps and len(steps) == 1)
    step_s, alike = counts.most_common(1)[0] if counts else (None, 0)
    others = [name for name, steps in steps_s.items() if steps is None or steps - {step_s}]
    if alike and not others:
        yield from _sampled(path, nodes)
        return
    note = None
    if alike > len(others):
        note = (
            f"{path}, line {nodes[others[0]].line}: most nodes look like SUMO's export, but node "
            f"{others[0]} does not. So all drive towards each setdest, as in ns-2, and are there "
            "from time 0. Remove that node, or load SUMO's FCD file instead."
        )
    for batch in _played(path, nodes):
        yield replace(batch, note=note)
        note = None


def _read_nodes(path: Path, blocks: Iterator[str]) -> dict[str, _Node]:
    nodes: dict[str, _Node] = defaultdict(_Node)
    lines = (line for block in blocks for line in block.removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, start=1):
        text = (line if line.isascii() else line.translate(TO_ASCII)).strip()
        if not (found := _STATEMENT.fullmatch(text)):
            if _IGNORED.match(text):
                continue
            raise InputError(
                f"{path}, line {number}: {text[:60]!r} is cut short, or is not ns-2 mobility. Tcl "
                "is never run; keep only set X_, set Y_, setdest and switch, with plain numbers."
            )
        node, time_s = nodes[found["node"]], float(found["time"] or 0)
        node.line = node.line or number
        if not 0 <= time_s <= _MAX_TIME_S or float(found["speed"] or 0) < 0:
            raise InputError(
                f"{path}, line {number}: a time must be from 0 to {_MAX_TIME_S:,} s, and a speed "
                "cannot be negative; correct the line."
            )
        if found["switch"]:
            node.switches[time_s] = found["switch"].upper() == "ON"
        elif found["speed"]:
            node.orders.extend([time_s, *map(float, found.group("x", "y", "speed"))])
        elif (axis := found["axis"].upper()) != "Z":
            value = float(found["value"])
            if time_s == 0 or axis not in node.start:
                node.start[axis] = value
            elif node.orders[-4::3].tolist() == [time_s, math.inf]:  # The jump's other axis.
                node.orders[-3 if axis == "X" else -2] = value
            else:
                x, y = (value, math.nan) if axis == "X" else (math.nan, value)
                node.orders.extend([time_s, x, y, math.inf])
    for name, node in nodes.items():
        if len(node.start) < 2:
            raise InputError(f"{path}, line {node.line}: node {name} needs set X_ and set Y_.")
    return nodes


def _sumo_steps_s(node: _Node) -> set[float] | None:
    """The times between a node's orders, if the first leads to where it stands, as SUMO's do."""
    orders = node.sorted_orders()
    if orders[0, 1:3].tolist() != [node.start["X"], node.start["Y"]]:
        return None
    return set(np.diff(orders[:, 0]).round(6).tolist())


def _sampled(path: Path, nodes: dict[str, _Node]) -> Iterator[Batch]:
    """SUMO's traceExporter writes where a vehicle is in each step, not where it is going.

    A node with no orders was added by hand, such as a mast, and is in every frame.
    """
    frames_s = distinct(np.array(node.orders[::4]) for node in nodes.values())
    for name, node in nodes.items():
        if node.orders:
            time_s, x, y, _ = node.sorted_orders().T
        else:
            time_s, x, y = np.broadcast_arrays(frames_s, node.start["X"], node.start["Y"])
        rows = _rows(time_s, [name] * len(x), x + 1j * y, node.is_on(time_s))
        yield Batch(path, _SUMO_LAYOUT, np.full(len(x), node.line), rows, is_fixed=not node.orders)


def _rows(time_s: np.ndarray, ids: list[str], places: np.ndarray, is_on: np.ndarray) -> Cells:
    """A node that is off leaves a row with no id, so that its frame still counts as recorded."""
    if not is_on.all():
        ids = np.where(is_on, ids, "").tolist()
        places = np.where(is_on, places, complex(math.nan, math.nan))
    return {"time": time_s, "id": ids, "x": places.real, "y": places.imag}


def _played(path: Path, nodes: dict[str, _Node]) -> Iterator[Batch]:
    """Every node in every frame, until the last one arrives or is switched off."""
    if not nodes:
        return
    routes = [_route(node) for node in nodes.values()]
    last_order_s = max(max([0, *node.orders[::4], *node.switches]) for node in nodes.values())
    ends_s = map(_Node.end_s, nodes.values(), (times_s[-1] for times_s, _ in routes))
    end_s = min(max(ends_s), last_order_s + _MAX_TAIL_S)
    frames_s = np.arange(round(end_s * _FRAME_HZ) + 1) / _FRAME_HZ
    lines = [node.line for node in nodes.values()]
    # A call to interp for each node needs many frames to be worth its cost.
    count = max(_BATCH_ROWS // len(nodes), 32)
    for start in range(0, len(frames_s), count):
        time_s = frames_s[start : start + count]
        places = np.array([np.interp(time_s, *route) for route in routes]).T.ravel()
        is_on = np.array([node.is_on(time_s) for node in nodes.values()]).T.ravel()
        cells = _rows(time_s.repeat(len(nodes)), list(nodes) * len(time_s), places, is_on)
        yield Batch(path, _LAYOUT, np.tile(lines, len(time_s)), cells, in_time_order=True)


def _route(node: _Node) -> tuple[np.ndarray, np.ndarray]:
    """The times and places, as x + iy, between which a node moves in a straight line."""
    times_s, places = [0.0], [complex(node.start["X"], node.start["Y"])]
    for time_s, x, y, speed_mps in node.sorted_orders().tolist():
        if speed_mps == math.inf:
            time_s = max(time_s - _JUMP_S, 0.0)
        here = complex(np.interp(time_s, times_s[-3:], places[-3:]))
        while times_s and times_s[-1] >= time_s:  # A new order ends the move under way.
            del times_s[-1], places[-1]
        times_s.append(time_s)
        places.append(here)
        there = complex(here.real if math.isnan(x) else x, here.imag if math.isnan(y) else y)
        if speed_mps > 0:
            times_s.append(time_s + max(abs(there - here) / speed_mps, _JUMP_S))
            places.append(there)
    return np.array(times_s), np.array(places)
