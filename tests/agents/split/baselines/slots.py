"""Slots for the baselines' tests."""

import gymnasium as gym
import numpy as np

from vfc_gym import Slot, solve_optimum, task_delays


def drawn_slots(count, **settings):
    """The first slots of `count` episodes."""
    env = gym.make("VFC-v0", **settings).unwrapped
    return [env.reset(seed=seed) and env.slot for seed in range(count)]


def radio_slot(task_bits, rates_bps, deadline_s=0.06):
    """2 GHz CPUs and 200 cycles per bit, so that 400 kbit take 40 ms. `rates_bps` is (V, U)."""
    return Slot.from_rates(
        task_bits=task_bits,
        cycles_per_bit=200,
        tv_cpu_hz=2e9,
        sv_cpu_hz=np.full(len(rates_bps), 2e9),
        vlc_rate_bps=0,
        rf_rate_bps=rates_bps,
        deadline_s=deadline_s,
    )


def gap(policy, slots):
    achieved_s = sum(task_delays(slot, policy.decide(slot)).mean() for slot in slots)
    return achieved_s / sum(solve_optimum(slot, deadline=False).mean_tpd_s for slot in slots) - 1
