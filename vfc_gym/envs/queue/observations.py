"""Between slots and observations. An observation holds all of its slot, the constants too."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...forms.observations import (
    CPU_UNIT_HZ,
    DECADES,
    RATE_UNIT_BPS,
    TASK_UNIT_BITS,
    Layout,
    blank_batch_of_one,
    check_layout,
    decades,
    from_level,
    level,
    read_arrays,
)
from ...kernels import kernel
from ...links.places import EMPTY
from .constants import Constants
from .slot import QueueSlot
from .state import State

CONSTANT_UNITS = Constants(0.06, 650.0, TASK_UNIT_BITS, 0.2, 1e-27, 0.1, 2.0, 4.0, 1.0, 1.0, 1.0)


class Observation(NamedTuple):
    """A batch of observations, with K = P + 1 places. Entries of empty seats and places are 0.

    The fields are in alphabetical order, which is how a `Dict` space keeps them.
    """

    arrival: np.ndarray  # (B, N) log10(1 + new bits / 400 kbit)
    backlog: np.ndarray  # (B, M) log10(1 + q / 400 kbit)
    constants: np.ndarray  # (B, 11) log10(1 + each of `Constants` / its unit)
    cpu_speed: np.ndarray  # (B, M) log10(C / 2 GHz)
    link_mask: np.ndarray  # (B, N·K) 1 for a link
    link_rate: np.ndarray  # (B, N·K) log10(1 + rate / 1 Mbit/s)
    link_target: np.ndarray  # (B, N·K) the node / M
    node_mask: np.ndarray  # (B, M) 1 for a car or a server
    task_mask: np.ndarray  # (B, N) 1 for a busy car
    time_left: np.ndarray  # (B, 1) log10(1 + slots left, this one included)


def _sizes(seats: int, nodes: int, places: int) -> tuple[int, ...]:
    links = seats * places
    return seats, nodes, len(CONSTANT_UNITS), nodes, links, links, links, nodes, seats, 1


def _bounds(name: str) -> tuple[float, float]:
    if name.endswith(("_mask", "_target")):
        return 0.0, 1.0
    return -DECADES if name == "cpu_speed" else 0.0, DECADES


def layout(seats: int, nodes: int, places: int) -> Layout:
    """The size and bounds of each entry of one observation."""
    sizes = zip(Observation._fields, _sizes(seats, nodes, places), strict=True)
    return {name: (size, *_bounds(name)) for name, size in sizes}


@kernel
def write_observations(
    envs: np.ndarray, state: State, slots_left: np.ndarray, constants: Constants, out: Observation
) -> None:
    """Describe the rows `envs` of a batch of slots in `out`."""
    arrived_bits, backlog_bits, cpu_hz, link_target, link_rate_bps = state
    (_, seats, places), nodes = link_target.shape, cpu_hz.shape[1]
    for env in envs:
        out.time_left[env, 0] = level(float(slots_left[env]), 1.0)
        for i in range(len(constants)):
            out.constants[env, i] = level(constants[i], CONSTANT_UNITS[i])
        for node in range(nodes):
            out.node_mask[env, node] = cpu_hz[env, node] > 0
            out.cpu_speed[env, node] = decades(cpu_hz[env, node], CPU_UNIT_HZ)
            out.backlog[env, node] = level(backlog_bits[env, node], TASK_UNIT_BITS)
        for seat in range(seats):
            out.task_mask[env, seat] = arrived_bits[env, seat] > 0
            out.arrival[env, seat] = level(arrived_bits[env, seat], TASK_UNIT_BITS)
        for i in range(seats * places):
            out.link_mask[env, i] = out.link_target[env, i] = out.link_rate[env, i] = 0
        for seat in range(seats):
            for place in range(places):
                i, target = seat * places + place, link_target[env, seat, place]
                if target != EMPTY:
                    out.link_mask[env, i], out.link_target[env, i] = 1, target / nodes
                    out.link_rate[env, i] = level(link_rate_bps[env, seat, place], RATE_UNIT_BPS)


def observe(slot: QueueSlot) -> dict[str, np.ndarray]:
    """The observation that describes `slot`."""
    seats, places = slot.link_target.shape
    out = Observation(*blank_batch_of_one(layout(seats, len(slot.cpu_hz), places)))
    batch = State._make(table[None] for table in State.of(slot))
    write_observations(np.arange(1), batch, np.array([slot.slots_left]), slot.constants, out)
    return {name: values[0] for name, values in out._asdict().items()}


def slot_from_observation(observation: Mapping[str, np.ndarray]) -> QueueSlot:
    """The slot that one observation describes, to float32 accuracy. A link needs a rate."""
    seen = Observation(*read_arrays(observation, Observation._fields))
    seats = max(1, seen.task_mask.size)
    nodes = max(seats, seen.node_mask.size)
    check_layout(seen, layout(seats, nodes, max(1, seen.link_mask.size // seats)))
    rate_bps = (from_level(seen.link_rate, RATE_UNIT_BPS) * seen.link_mask).reshape(seats, -1)
    target = np.rint(seen.link_target * nodes).astype(np.int64).reshape(seats, -1)
    target[rate_bps == 0] = EMPTY
    is_uplink, is_node = np.arange(target.shape[1]) == target.shape[1] - 1, [*seen.node_mask, 0]
    fits = np.take(is_node, target).astype(bool) & ((target >= seats) == is_uplink)
    if not fits[target != EMPTY].all() or not seen.constants[:3].all():
        raise InputError("The observation's entries do not fit together; pass it unnormalised.")
    return QueueSlot(
        np.pad(from_level(seen.arrival, TASK_UNIT_BITS), (0, nodes - seats)),
        from_level(seen.backlog, TASK_UNIT_BITS),
        CPU_UNIT_HZ * 10**seen.cpu_speed * seen.node_mask,
        target,
        rate_bps,
        round(from_level(seen.time_left, 1.0).item()),
        Constants(*from_level(seen.constants, np.array(CONSTANT_UNITS)).tolist()),
    )
