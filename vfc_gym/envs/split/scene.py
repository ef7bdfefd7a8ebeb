"""What a frame of VFC-v0 shows, as plain numbers."""

from dataclasses import dataclass

import numpy as np

from ...render.scene import Scene
from .delays import DEADLINE_SLACK, DELAY_CAP, delays_s
from .problem import Shares
from .slot import Slot


@dataclass(frozen=True, eq=False)
class SplitScene(Scene):
    """Until a slot is decided, every task is shown as computed locally."""

    local_s: np.ndarray  # (U,) the delay without offloading
    delays_s: np.ndarray  # (U,) capped, as in the reward


def make_scene(slot_index: int, poses: np.ndarray, slot: Slot, shares: Shares | None) -> SplitScene:
    """The scene of `slot`, decided by `shares` or, with None, not yet decided."""
    problem, is_decided = slot.problem, shares is not None
    if shares is None:
        shares = Shares(np.ones(slot.num_tvs), np.zeros(slot.num_links), np.zeros(slot.num_links))
    senders = problem.tv_seats[problem.tv]
    places = slot.places[senders, problem.column]
    rates_bps = np.column_stack([places["vlc_rate_bps"], places["rf_rate_bps"]])
    # Both media of a link send for equally long.
    sending_s = shares.sent * problem.send_s
    return SplitScene(
        slot_index=slot_index,
        is_decided=is_decided,
        poses=poses.copy(),
        task_seats=problem.tv_seats,
        local_s=problem.local_s,
        delays_s=delays_s(problem, shares, DELAY_CAP),
        is_late=delays_s(problem, shares, np.inf) > slot.deadline_s * DEADLINE_SLACK,
        link_seats=np.column_stack([senders, places["sv_seat"]]),
        rates_bps=rates_bps,
        sent_bits=rates_bps * sending_s[:, None],
    )
