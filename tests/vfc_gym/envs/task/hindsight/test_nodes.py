import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.envs.task.hindsight.episodes import any_episode, least_cost_s
from vfc_gym.envs.task.hindsight.candidates import Candidates
from vfc_gym.envs.task.hindsight.nodes import BOUND, solve_nodes

ONE_NODE = any_episode(cars=(1, 1), servers=(0, 0)) | any_episode(cars=(0, 0), servers=(1, 1))


def nodes_s(episode, side, seed):
    """A lone node whose tasks pay their cost when missed has the episode's own problem."""
    candidates = Candidates.of(episode)
    rows, taken = candidates.rows, np.zeros(len(candidates.rows))
    prices_s, scratch = rows["miss_cost_s"].copy(), np.ones(500, bool)
    net_s = solve_nodes(candidates, prices_s, side, seed, taken, scratch)
    return episode.tasks["miss_cost_s"].sum() + net_s, rows[taken > 0]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(ONE_NODE.filter(lambda episode: (episode.tasks["deadline_ticks"] < 2000).all()))
def test_a_node_finds_its_best_subset(episode):
    least_s = pytest.approx(least_cost_s(episode), abs=1e-9)
    assert nodes_s(episode, 10_000, BOUND)[0] == least_s
    claimed_s, taken = nodes_s(episode, 10_000, 0)
    actions = np.full(len(episode.tasks), episode.choices.shape[1])
    actions[taken["task"]] = taken["action"]
    assert len(set(taken["task"])) == len(taken)
    assert claimed_s == least_s
    assert episode.costs_s(actions).sum() == least_s


@settings(max_examples=300, deadline=None, derandomize=True)
@given(ONE_NODE, st.integers(1, 20))
def test_coarse_grains_never_raise_a_bound(episode, side):
    assert nodes_s(episode, side, BOUND)[0] <= least_cost_s(episode) + 1e-9
