"""What a frame of VFCTask-v0 shows, as plain numbers."""

from dataclasses import dataclass

import numpy as np

from ...render.scene import Scene
from ...traffic.poses import POSE
from .menu import HELPER, OWN
from .playing import play
from .serving import NONE
from .simulator import TaskSimulator
from .state import BAND, CPU, REAL, State


@dataclass(frozen=True, eq=False)
class TaskScene(Scene):
    """The slot's transfers and misses so far, and the queues that they leave."""

    cars: np.ndarray  # the seats that are taken
    cpu_wait_s: np.ndarray  # (M,)
    band_wait_s: np.ndarray  # (M,)
    decided: int  # of the slot's tasks


def make_scene(simulator: TaskSimulator, actions: np.ndarray | None) -> TaskScene:
    """The scene of a batch of one after `actions`: one choice, each car's, or None for none."""
    state, outcome = State(*map(np.copy, simulator.state)), simulator.blank_outcome()
    tick_s, seats = simulator.constants.tick_s, simulator.seats
    if actions is not None:
        play(simulator.all_envs, tick_s, state, actions.reshape(1, -1), outcome)
    slot_index, arrived, decided, _ = state.progress.item()
    tasks = state.details[0, :arrived]

    turns = np.flatnonzero(~tasks["is_missed"] & (tasks["choice"] != NONE))
    turns = turns[state.menu["kind"][tasks["choice"][turns]] != OWN]
    sent, entries = tasks[turns], state.menu[tasks["choice"][turns]]
    choices = state.choices[0, REAL, turns, sent["choice"]]
    is_to_car = entries["kind"] == HELPER
    links = simulator.places[0, sent["car"][is_to_car], entries["rank"][is_to_car]]
    by_light = np.zeros(len(sent))
    by_light[is_to_car] = links["vlc_rate_bps"] / (links["vlc_rate_bps"] + links["rf_rate_bps"])
    sent_bits = sent["bits"][:, None] * np.column_stack([by_light, 1 - by_light])

    servers = np.zeros(len(simulator.servers_m), POSE)
    servers["x_m"], servers["y_m"] = simulator.servers_m.T
    now = slot_index * simulator.constants.ticks_per_slot
    waits_s = np.maximum(0, state.free_ticks[0, REAL] - now) * tick_s
    return TaskScene(
        slot_index=slot_index,
        is_decided=actions is not None,
        poses=np.append(simulator.traffic.poses[0], servers),
        task_seats=tasks["car"],
        is_late=tasks["is_missed"],
        link_seats=np.column_stack(
            [sent["car"], np.where(is_to_car, choices["cpu"], choices["band"])]
        ),
        rates_bps=sent_bits / (choices["send_ticks"] * tick_s)[:, None],
        sent_bits=sent_bits,
        cars=np.flatnonzero(simulator.loads["cpu_hz"][0]),
        servers=np.arange(seats, simulator.nodes),
        cpu_wait_s=waits_s[CPU],
        band_wait_s=waits_s[BAND],
        decided=decided,
    )
