import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.envs.queue.hindsight.episodes import (
    DEFAULTS,
    any_episode,
    least_cost_s,
    random_episode,
    stored_episodes,
)
from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs.queue.costs import play
from vfc_gym.envs.queue.episode import Episode
from vfc_gym.envs.queue.hindsight.flows import solve_flows
from vfc_gym.envs.queue.hindsight.network import lower_bound
from vfc_gym.envs.queue.hindsight.overflow import Tightened
from vfc_gym.envs.queue.hindsight.programme import Programme
from vfc_gym.envs.queue.hindsight.solve import solve_episode

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def rival_decisions(episode):
    """Random ones, and the extremes: idle or flat out, and sending nothing, all or some."""
    rng, shape = np.random.default_rng(0), episode.link_target.shape
    for speed in (np.zeros(shape[:2]), np.ones(shape[:2]), rng.random(shape[:2])):
        for send in (np.zeros(shape), np.ones(shape), rng.random(shape), rng.random(shape).round()):
            yield speed, send


@pytest.mark.parametrize(("episode", "bound_s"), list(stored_episodes()))
def test_the_programme_has_the_stored_least_cost(episode, bound_s):
    found_s = solve_flows(Programme(episode).network, 1e-8).lower_bound
    assert found_s == pytest.approx(bound_s, rel=2e-6)
    best = solve_episode(episode)
    assert bound_s * (1 - 3e-4) < best.lower_bound_s <= best.cost_s


@pytest.mark.parametrize(
    "settings",
    [
        {"servers": 2},
        {"leaving": 0.3},
        {"servers": 0, "energy_weight_s_per_j": 0.0},
        {"cycles_per_bit": 3000.0, "buffer_s": 0.2, "drop_penalty_s": 1.0},
        {"buffer_s": 0.0},
    ],
    ids=str,
)
def test_the_programme_agrees_with_cvxpy(settings):
    episode = random_episode(1, slots=5, **settings)
    found_s = solve_flows(Programme(episode).network, 1e-8).lower_bound
    assert found_s == pytest.approx(least_cost_s(episode), rel=1e-6)


@settings(max_examples=120)
@given(any_episode)
def test_the_bound_is_never_above_a_policys_cost(episode):
    best = solve_episode(episode)
    costs_s = [episode.replay(*decisions).sum() for decisions in rival_decisions(episode)]
    assert 0 <= best.lower_bound_s <= min(best.cost_s, *costs_s) < np.inf


@settings(max_examples=30)
@given(st.integers(0, 99), st.sampled_from([1e-3, 0.1, 10, 1e300, np.nan]), st.booleans())
def test_any_prices_give_a_bound(seed, spread, is_tightened):
    episode = random_episode(3, cycles_per_bit=2000.0, buffer_s=0.3)
    network = (Tightened if is_tightened else Programme)(episode).network
    prices = spread * np.random.default_rng(seed).normal(1, 0.1, len(network.supply))
    least_s = solve_episode(episode).cost_s
    assert lower_bound(network, prices) <= least_s
    assert lower_bound(network, np.append(prices[:-1], 0)) <= least_s


@settings(max_examples=25)
@given(any_episode)
def test_no_policy_overflows_by_more_than_the_tightened_programme_allows(episode):
    most_bits = Tightened(episode)._most_overflow() * episode.constants.mean_task_bits
    for speed, send in rival_decisions(episode):
        left_bits = 0
        for t, (arrived_bits, *road) in enumerate(zip(*episode[1:-1], strict=True)):
            slot = QueueSlot(arrived_bits, left_bits + arrived_bits, *road, 1, episode.constants)
            ledger = play(slot, QueueDecision(speed[t], send[t]))[1]
            assert (ledger["dropped_bits"] <= most_bits[t] + 1e-6).all()
            left_bits = ledger["left_bits"] * ~episode.cleans_up[t]


def test_free_drops_must_still_wait_for_a_full_buffer():
    """A lone car too slow to matter gets a task in each of 20 slots, and can keep two."""
    constants = DEFAULTS._replace(cycles_per_bit=1e7, buffer_s=4000.0, drop_penalty_s=0.0)
    constants = constants._replace(energy_weight_s_per_j=0.0)
    no_links, last = (np.full((20, 1, 1), -1), np.zeros((20, 1, 1))), np.arange(20)[:, None] == 19
    episode = Episode(constants, np.full((20, 1), 4e5), np.full((20, 1), 2e9), *no_links, last)
    assert solve_flows(Programme(episode).network, 1e-6).lower_bound == pytest.approx(1.2, rel=1e-3)
    # Its backlogs start at 1, 2, 3, 3, … tasks and end at the same.
    waiting_s = 0.06 * (1 + 2 + 18 * 3)
    best = solve_episode(episode)
    assert best.cost_s == pytest.approx(waiting_s + 2**2 * 2000 / 2, rel=1e-3)
    assert 0.9 * waiting_s < best.lower_bound_s <= best.cost_s


def test_in_overload_both_sides_close_in():
    episode = random_episode(2, slots=30, servers=0, cycles_per_bit=2500.0, buffer_s=1.0)
    plain = Programme(episode)
    solution = solve_flows(plain.network, 1e-5)
    plain_s, best = episode.replay(*plain.decisions(solution.flows)).sum(), solve_episode(episode)
    assert solution.lower_bound * 1.01 < best.lower_bound_s < best.cost_s < plain_s / 1.005
