"""Scoring policies on a user's own tasks."""

import numpy as np
import pytest

import vfc_agents
from vfc_gym import Tasks

SMALL = {"num_vehicles": 6, "episode_slots": 4, "episodes": 2}


class Steady:
    """One car after another gets a task of the same size."""

    def __init__(self, bits):
        self.bits = bits

    def reset(self, rng):
        self.turn = rng.integers(6)

    def step(self, time_s, vehicles):
        self.turn += 1
        return Tasks(bits=self.bits * (np.arange(len(vehicles)) == self.turn % len(vehicles)))


def test_a_sweep_plays_each_workload():
    workloads = [Steady(1e5), Steady(3e5)]
    swept = vfc_agents.sweep(["local"], {"arrivals": workloads}, **SMALL)
    delays_s = [result["local"]["mean_tpd_s"] for result in swept]
    assert delays_s == pytest.approx([0.01, 0.03])  # bits × 200 cycles / 2 GHz


@pytest.mark.filterwarnings("ignore:With arrivals")
def test_workers_score_and_bound_the_same_tasks_and_pass_on_the_warning_of_their_size():
    gaps, arguments = [], {"env": "VFCQueue-v0", "arrivals": Steady(8e5), **SMALL}
    for jobs in (1, 2):
        with pytest.warns(Warning, match=r"set task_bits=8e\+05"):
            result = vfc_agents.evaluate(["local", "hindsight"], jobs=jobs, **arguments)
        assert 0 <= result["hindsight"]["gap"] < 0.01 < result["local"]["gap"]
        gaps.append(result["local"]["gap"])
    assert gaps[0] == pytest.approx(gaps[1])
