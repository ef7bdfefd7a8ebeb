"""Random slots, and the convex form in cvxpy as a second solver for them."""

import warnings

import cvxpy as cp
import numpy as np

from tests.vfc_gym.reference import branch_delays
from vfc_gym import Decision


def random_numbers(seed, decades, most_cars=6):
    """Arguments of `Slot.from_rates`, each spread over ± `decades`."""
    rng = np.random.default_rng(seed)
    tvs, svs = rng.integers(1, most_cars + 1, 2)

    def spread(middle, *shape):
        return middle * 10 ** rng.uniform(-decades, decades, shape)

    def rates_bps():
        return spread(10 ** rng.uniform(5, 10), svs, tvs) * (rng.random((svs, tvs)) < 0.4)

    return {
        "task_bits": spread(4e5, tvs),
        "cycles_per_bit": rng.uniform(50, 1000, tvs),
        "tv_cpu_hz": spread(2e9, tvs),
        "sv_cpu_hz": spread(2e9, svs),
        "vlc_rate_bps": rates_bps(),
        "rf_rate_bps": rates_bps(),
    }


def _branches(slot):
    """The local speed (U,), and (V, U) each link's speed alone and its part spent sending."""
    cycles = slot.task_bits * slot.cycles_per_bit
    sending_hz = (slot.vlc_rate_bps + slot.rf_rate_bps) / slot.task_bits
    computing_hz = slot.sv_cpu_hz[:, None] / cycles
    sending = computing_hz / (computing_hz + sending_hz)
    return slot.tv_cpu_hz / cycles, sending_hz * sending, np.where(sending_hz > 0, sending, 0.5)


def least_delays_s(slot):
    """Each task's delay if it had all its SVs to itself."""
    local_hz, alone_hz, _ = _branches(slot)
    return 1 / (local_hz + alone_hz.sum(axis=0))


def cvxpy_delays_s(slot, deadline_s=None):
    """The delays, by the paper's formula, of cvxpy's best decision; None if it finds none.

    With a deadline of 0 it minimises the longest delay.
    """
    local_hz, alone_hz, sending = _branches(slot)
    unit_s = least_delays_s(slot)
    # A link that runs at the fraction y of its speed alone needs this share of the CPU.
    y = cp.Variable(alone_hz.shape, nonneg=True)
    share = cp.Variable(alone_hz.shape, nonneg=True)
    excess = cp.Variable(alone_hz.shape)
    slack = 1 - cp.multiply(sending, y)
    constraints = [
        share >= cp.multiply(1 - sending, y) + excess,
        cp.SOC(
            cp.vec(excess + slack, "C"),
            cp.vstack(
                [
                    cp.vec(excess - slack, "C"),
                    cp.vec(cp.multiply(2 * np.sqrt(sending * (1 - sending)), y), "C"),
                ]
            ),
        ),
        cp.sum(share, axis=1) <= 1,
    ]
    speed = local_hz * unit_s + cp.sum(cp.multiply(alone_hz * unit_s, y), axis=0)
    if deadline_s:
        constraints.append(speed >= unit_s / deadline_s)
    delays = cp.multiply(unit_s / unit_s.max(), cp.inv_pos(speed))
    problem = cp.Problem(
        cp.Minimize(cp.max(delays) if deadline_s == 0 else cp.sum(delays)), constraints
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an inaccurate answer is scored like any other
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    if share.value is None:
        return None
    f = np.maximum(share.value, 1e-30) * (alone_hz > 0)
    f /= np.maximum(f.sum(axis=1, keepdims=True), 1e-300)
    speeds_hz = np.vstack([alone_hz * f / (sending * f + 1 - sending), local_hz])
    return branch_delays(slot, Decision(speeds_hz / speeds_hz.sum(axis=0), f)).max(axis=0)
