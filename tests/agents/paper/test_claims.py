import numpy as np
import pytest

from tests.agents.split.baselines.slots import radio_slot
from vfc_agents.paper.claims import convergence_claims, partition_claims
from vfc_agents.paper.inside_rbmm import Convergence, Partitions, link_times_s
from vfc_gym import Decision
from vfc_gym.envs.split.delays import SCORE


def test_convergence_claims_by_hand():
    scores = np.zeros((2, 7), SCORE)
    scores["mean_tpd_s"] = [[50, 46, 45, 44, 43, 42, 40], [50, 46, 47, 44, 43, 42, 40]]
    scores["worst_tpd_s"] = [100, 90, 90, 90, 90, 90, 90]
    scores["local_delay_s"], scores["offload_delay_s"] = 30, 39
    claims = convergence_claims(Convergence(scores, np.ones(2), []))
    assert [c.estimate.value for c in claims] == pytest.approx([0.5, 2 / 42, 0.2, -0.1, -0.3])
    assert all(claim.verdict.startswith("no") for claim in claims)


def test_partition_claims_by_hand():
    light, heavy = np.array([[0.2, 0.5], [0.8, 0.5]]), np.array([[0.4, 0.55], [0.6, 0.45]])
    mean, every = partition_claims(Partitions([light] * 2, [heavy] * 2, []))
    assert (mean.estimate.value, mean.verdict) == (pytest.approx((0.25 + 0.1) / 2), "yes")
    assert (every.estimate.value, every.verdict) == (0.5, "no, lower")


def test_link_times_by_hand():
    # Half of 400 kbit takes 20 ms to send at 10 Mbit/s, and 40 ms on half of a CPU.
    slot = radio_slot([4e5], [[1e7], [1e6]])
    decision = Decision(partition=[[0.5], [0], [0.5]], allocation=[[0.5], [0]])
    assert link_times_s(slot, decision) == pytest.approx((0.5 * 0.02, 0.5 * 0.06))
