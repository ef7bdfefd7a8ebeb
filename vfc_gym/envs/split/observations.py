"""Between slots and observations."""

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
from ...links.places import EMPTY, PLACE
from ...road.loads import LOAD
from .slot import LEAST, Slot

INTENSITY_UNIT = 200.0
DEADLINE_UNIT_S = 0.06


class Observation(NamedTuple):
    """A batch of observations. Entries of empty seats and places are 0.

    The fields are in alphabetical order, which is how a `Dict` space keeps them.
    """

    cpu_speed: np.ndarray  # (B, N) log10(C / 2 GHz)
    deadline: np.ndarray  # (B, 1) log10(Λ / 60 ms)
    intensity: np.ndarray  # (B, N) log10(κ / 200 cycles per bit)
    link_mask: np.ndarray  # (B, N·P) 1 for a link
    link_target: np.ndarray  # (B, N·P) the SV's seat / N
    rf_rate: np.ndarray  # (B, N·P) log10(1 + S / 1 Mbit/s)
    service_mask: np.ndarray  # (B, N) 1 for an SV
    task_mask: np.ndarray  # (B, N) 1 for a TV
    task_size: np.ndarray  # (B, N) log10(ρ / 400 kbit)
    vlc_rate: np.ndarray  # (B, N·P) log10(1 + R / 1 Mbit/s)


def _sizes(seats: int, link_places: int) -> tuple[int, ...]:
    links = seats * link_places
    return seats, 1, seats, links, links, links, seats, seats, seats, links


def _bounds(name: str) -> tuple[float, float]:
    if name.endswith(("_mask", "_target")):
        return 0.0, 1.0
    return 0.0 if name.endswith("_rate") else -DECADES, DECADES


def layout(seats: int, link_places: int) -> Layout:
    """The size and bounds of each entry of one observation."""
    sizes = zip(Observation._fields, _sizes(seats, link_places), strict=True)
    return {name: (size, *_bounds(name)) for name, size in sizes}


@kernel
def write_observations(
    envs: np.ndarray, loads: np.ndarray, places: np.ndarray, deadline_s: float, out: Observation
) -> None:
    """Describe the tables `loads`, (B, N), and `places`, (B, N, P), in `out`."""
    _, seats, link_places = places.shape
    for env in envs:
        out.deadline[env, 0] = decades(deadline_s, DEADLINE_UNIT_S)
        for seat in range(seats):
            load = loads[env, seat]
            out.task_mask[env, seat] = load.task_bits > 0
            out.service_mask[env, seat] = (load.task_bits == 0) & (load.cpu_hz > 0)
            out.cpu_speed[env, seat] = decades(load.cpu_hz, CPU_UNIT_HZ)
            out.task_size[env, seat] = decades(load.task_bits, TASK_UNIT_BITS)
            out.intensity[env, seat] = decades(load.cycles_per_bit, INTENSITY_UNIT)
        for table in (out.link_mask, out.link_target, out.vlc_rate, out.rf_rate):
            for i in range(seats * link_places):
                table[env, i] = 0
        for seat in range(seats):
            for column in range(link_places):
                link, i = places[env, seat, column], seat * link_places + column
                if link.sv_seat != EMPTY:
                    out.link_mask[env, i], out.link_target[env, i] = 1, link.sv_seat / seats
                    out.vlc_rate[env, i] = level(link.vlc_rate_bps, RATE_UNIT_BPS)
                    out.rf_rate[env, i] = level(link.rf_rate_bps, RATE_UNIT_BPS)


def observe(slot: Slot) -> dict[str, np.ndarray]:
    """The observation that describes `slot`."""
    out = Observation(*blank_batch_of_one(layout(*slot.places.shape)))
    write_observations(np.arange(1), slot.loads[None], slot.places[None], slot.deadline_s, out)
    return {name: values[0] for name, values in zip(Observation._fields, out, strict=True)}


def slot_from_observation(observation: Mapping[str, np.ndarray]) -> Slot:
    """The slot that one observation describes, to float32 accuracy. A link needs a rate."""
    seen = _checked(observation)
    seats = len(seen.task_mask)
    loads = np.zeros(seats, LOAD)
    loads["cpu_hz"] = CPU_UNIT_HZ * 10**seen.cpu_speed * (seen.task_mask + seen.service_mask)
    loads["task_bits"] = TASK_UNIT_BITS * 10**seen.task_size * seen.task_mask
    loads["cycles_per_bit"] = INTENSITY_UNIT * 10**seen.intensity * seen.task_mask
    places = np.zeros(len(seen.link_mask), PLACE)
    places["vlc_rate_bps"] = from_level(seen.vlc_rate, RATE_UNIT_BPS)
    places["rf_rate_bps"] = from_level(seen.rf_rate, RATE_UNIT_BPS)
    is_link = (seen.link_mask > 0) & (places["vlc_rate_bps"] + places["rf_rate_bps"] > LEAST)
    places["sv_seat"] = np.where(is_link, np.rint(seen.link_target * seats), EMPTY)
    return Slot(loads, places.reshape(seats, -1), DEADLINE_UNIT_S * 10 ** seen.deadline.item())


def _checked(observation: Mapping[str, np.ndarray]) -> Observation:
    seen = Observation(*read_arrays(observation, Observation._fields))
    seats = max(1, seen.task_mask.size)
    check_layout(seen, layout(seats, max(1, seen.link_mask.size // seats)))
    linked = np.flatnonzero(seen.link_mask)
    targets = np.rint(seen.link_target[linked] * seats).astype(int)
    is_idle = np.append((seen.service_mask == 1) & (seen.task_mask == 0), False)
    pairs = linked // (len(seen.link_mask) // seats) * seats + targets
    if not is_idle[targets].all() or len(np.unique(pairs)) < len(pairs):
        raise InputError(
            "The observation's links do not each lead to another idle car; pass it unnormalised."
        )
    return seen
