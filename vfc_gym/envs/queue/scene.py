"""What a frame of VFCQueue-v0 shows, as plain numbers."""

from dataclasses import dataclass

import numpy as np

from ...links.places import EMPTY
from ...render.scene import Scene
from ...traffic.poses import POSE
from .costs import play
from .decision import QueueDecision
from .simulator import QueueSimulator
from .slot import QueueSlot


@dataclass(frozen=True, eq=False)
class QueueScene(Scene):
    """A backlog is shown as the time that its node needs for it at full speed."""

    cars: np.ndarray  # the seats that are taken
    backlog_s: np.ndarray  # (M,) as the slot begins
    left_s: np.ndarray  # (M,) as it ends, before any clean-up
    is_dropping: np.ndarray  # (M,)
    left_tasks: float
    dropped_tasks: float
    energy_j: float


def make_scene(
    simulator: QueueSimulator, slot: QueueSlot, decision: QueueDecision | None
) -> QueueScene:
    """The scene of a batch of one in `slot`, under `decision` or, with None, not yet decided."""
    seats, constants = slot.num_cars, slot.constants
    standstill = QueueDecision(np.zeros(seats), np.zeros(slot.link_target.shape))
    sent_bits, ledger = play(slot, decision or standstill)
    is_dropping = (ledger["dropped_bits"] > 0) & (decision is not None)
    task_seats = np.flatnonzero((slot.arrived_bits[:seats] > 0) | is_dropping[:seats])

    servers = np.zeros(slot.num_servers, POSE)
    servers["x_m"], servers["y_m"] = simulator.servers_m.T
    is_link = slot.link_target != EMPTY
    by_light_bps = np.pad(simulator.places[0]["vlc_rate_bps"], ((0, 0), (0, 1)))[is_link]
    rates_bps = np.column_stack([by_light_bps, slot.link_rate_bps[is_link] - by_light_bps])
    sending_s = sent_bits[is_link] / slot.link_rate_bps[is_link]
    per_bit_s = constants.cycles_per_bit / np.maximum(slot.cpu_hz, 1)
    return QueueScene(
        slot_index=simulator.scenario.episode_slots - slot.slots_left,
        is_decided=decision is not None,
        poses=np.append(simulator.traffic.poses[0], servers),
        task_seats=task_seats,
        is_late=is_dropping[task_seats],
        link_seats=np.column_stack([np.nonzero(is_link)[0], slot.link_target[is_link]]),
        rates_bps=rates_bps,
        sent_bits=rates_bps * sending_s[:, None],
        cars=np.flatnonzero(slot.cpu_hz[:seats]),
        servers=seats + np.arange(slot.num_servers),
        backlog_s=slot.backlog_bits * per_bit_s,
        left_s=ledger["left_bits"] * per_bit_s,
        is_dropping=is_dropping,
        left_tasks=ledger["left_bits"].sum() / constants.mean_task_bits,
        dropped_tasks=ledger["dropped_bits"].sum() / constants.mean_task_bits,
        energy_j=ledger["energy_j"].sum(),
    )
