import copy
import functools
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import vfc_gym
from tests.vfc_gym.envs.queue.hindsight.episodes import Passing, least_cost_s
from vfc_agents.policy import FUTURE, OWN_LINKS
from vfc_agents.queue.baselines.planning import busy_chances, forecast
from vfc_agents.queue.baselines.search import DriftObjective
from vfc_agents.queue.record import RECORD
from vfc_agents.registry import make
from vfc_gym import InputError, QueueDecision, QueueSlot
from vfc_gym.envs.queue.costs import play
from vfc_gym.envs.queue.observations import observe
from vfc_gym.envs.queue.views import car_views

NAMES = [name for name, maker in RECORD.policies.items() if maker.startswith("baselines.")]
CAUSAL = [name for name in NAMES if name != "hindsight"]
SMALL = {"num_vehicles": 8, "episode_slots": 7}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def controller(name, **options):
    budget = {"evaluations": 30} if name in ("pso", "cmaes") else {}
    return make(name, env="VFCQueue-v0", **budget | options)


def cost_s(policy, seed=0, **settings):
    """Of one episode, played from its observations."""
    env = gym.make("VFCQueue-v0", **settings)
    (observation, _), total_s, is_over = env.reset(seed=seed), 0, False
    if policy.sees == FUTURE:
        policy.foresee(env)
    while not is_over:
        action, _ = policy.predict(observation)
        assert action in env.action_space
        observation, _, is_over, _, info = env.step(action)
        total_s += info["cost_s"]
    return total_s


@functools.cache
def busy_slot():
    """One of the default scenario, with backlogs at idle cars and the server too."""
    env, rng = gym.make("VFCQueue-v0").unwrapped, np.random.default_rng(0)
    env.reset(seed=1)
    return replace(env.slot, backlog_bits=env.slot.backlog_bits + rng.uniform(0, 4e5, 41))


def one_row(decision):
    return decision.cpu_speed[None].copy(), decision.send[None].copy()


def test_all_ones_is_the_constant_action():
    env = gym.make("VFCQueue-v0").unwrapped
    observation, _ = env.reset(seed=0)
    twin, action = copy.deepcopy(env), controller("all-ones").predict(observation)[0]
    assert env.step(action)[1] == twin.step(np.ones_like(action))[1]


def test_the_gaps_on_a_default_episode():
    bound = controller("hindsight")
    costs_s = {"hindsight": cost_s(bound)}
    order = ["mpc", "drift", "diffusion", "backpressure", "edge", "local"]
    costs_s |= {name: cost_s(controller(name)) for name in order}
    # These two are the worst, and which of them is worse depends on the episode.
    costs_s["worst"] = min(cost_s(controller(name)) for name in ("random", "myopic"))
    gaps = {name: total_s / bound.best.lower_bound_s - 1 for name, total_s in costs_s.items()}
    assert list(gaps.values()) == sorted(gaps.values())
    assert 0 <= gaps["hindsight"] < 0.001 and gaps["drift"] < 0.09 and gaps["diffusion"] < 0.3


@pytest.mark.parametrize(
    "settings",
    [
        SMALL | {"action_mode": "discrete"},
        SMALL | {"energy_weight_s_per_j": 0, "edge_cpu_hz": 0},
        SMALL | {"cycles_per_bit": 5000, "buffer_s": 0.1, "drop_penalty_s": 0},
        SMALL | {"task_rate_hz": 0},
        {"num_vehicles": 1, "episode_slots": 3, "buffer_s": 0, "task_rate_hz": 1e4},
        {"mobility": Passing(), "episode_slots": 9},
    ],
    ids=",".join,
)
def test_every_controller_plays_and_none_beats_the_bound(settings):
    mode = settings.get("action_mode", "full")
    policies = {name: controller(name, action_mode=mode) for name in NAMES}
    costs_s = {name: cost_s(policy, **settings) for name, policy in policies.items()}
    best = policies["hindsight"].best
    assert costs_s["hindsight"] == pytest.approx(best.cost_s)
    assert best.lower_bound_s <= min(costs_s.values())


class Scattering(Passing):
    """The same until slot 5, and then far apart."""

    def step(self, duration_s):
        cars = super().step(duration_s)
        return replace(cars, x_m=cars.x_m * (30 if self.slot > 5 else 1))


@pytest.mark.parametrize("name", NAMES)
def test_changing_later_slots_changes_no_earlier_action_but_hindsights(name):
    def actions(mobility):
        settings = {"episode_slots": 12, "edge_positions_m": [(0, 5)], "cycles_per_bit": 1500}
        env, policy = gym.make("VFCQueue-v0", mobility=mobility, **settings), controller(name)
        env.reset(seed=2)
        if policy.sees == FUTURE:
            policy.foresee(env)
        for _ in range(5):
            action = env.unwrapped.encode(policy.decide(env.unwrapped.slot))
            env.step(action)
            yield action

    is_same = np.array_equal(list(actions(Passing())), list(actions(Scattering())))
    assert is_same == (name != "hindsight")


@pytest.mark.parametrize("name", CAUSAL)
def test_own_links_means_that_a_car_needs_only_its_view(name):
    """All that a car's view does not show is changed. Only then may its decision be the same."""
    slot, rng, is_same = busy_slot(), np.random.default_rng(0), True
    whole, views = controller(name).decide(slot), car_views(observe(slot))
    for car in np.flatnonzero(slot.arrived_bits):
        is_seen = np.isin(np.arange(41), [car, *slot.link_target[car]])
        node_factors = np.where(is_seen, 1, rng.uniform(0.2, 5, (2, 41)))
        link_factors = np.where(np.arange(40) == car, 1, rng.uniform(0.1, 10, 40))[:, None]
        other = replace(
            slot,
            backlog_bits=slot.backlog_bits * node_factors[0],
            cpu_hz=slot.cpu_hz * node_factors[1],
            link_rate_bps=slot.link_rate_bps * link_factors,
        )
        np.testing.assert_equal(car_views(observe(other))[car], views[car])
        decision = controller(name).decide(other)
        is_same &= np.array_equal(decision.send[car], whole.send[car])
        is_same &= decision.cpu_speed[car] == whole.cpu_speed[car]
        if not is_same:
            break
    assert is_same == (controller(name).sees == OWN_LINKS)


def test_diffusion_levels_a_car_with_its_neighbours():
    """Car 0 has 9 units. Car 1 has 1, car 2 is twice as fast with 4, and car 3 has more."""
    backlog_bits, cpu_hz = np.array([9e5, 1e5, 4e5, 2e6]), np.array([2e9, 2e9, 4e9, 2e9])
    target = np.full((4, 4), -1)
    target[0, :3] = 1, 2, 3
    road = cpu_hz, target, 1e9 * (target > 0)
    slot = QueueSlot(backlog_bits, backlog_bits, *road, 9, busy_slot().constants)
    sent_bits, _ = play(slot, controller("diffusion", caution=1).decide(slot))
    assert sent_bits[0] == pytest.approx([3e5, 2e5, 0, 0], abs=50)  # all three are at level 4


def test_backpressure_gives_a_band_to_one_car_and_sends_only_downhill():
    slot = busy_slot()
    send = controller("backpressure").decide(slot).send
    lead_bits = slot.backlog_bits[:40, None] - slot.backlog_bits[slot.link_target]
    assert np.flatnonzero(send[:, -1]) == [(lead_bits * slot.link_rate_bps)[:, -1].argmax()]
    assert send[:, :-1].any() and (lead_bits[send > 0] > 0).all()


@pytest.mark.parametrize("name", ["myopic", "drift", "mpc"])
def test_in_the_last_slot_a_planner_has_the_least_cost(name):
    slot = replace(busy_slot(), slots_left=1)
    episode = forecast(slot, 1)
    found_s = episode.replay(*one_row(controller(name).decide(slot))).sum()
    assert found_s == pytest.approx(least_cost_s(episode), rel=2e-4)


@pytest.mark.parametrize("name", ["pso", "cmaes"])
def test_a_search_closes_in_on_drifts_solution_from_above(name):
    slot, drift = busy_slot(), controller("drift")
    objective = DriftObjective(slot, drift)
    policies = drift, controller(name, evaluations=1000), controller(name, evaluations=1)
    exact_s, found_s, start_s = (objective.costs_s(*one_row(p.decide(slot)))[0] for p in policies)
    assert exact_s < found_s < (exact_s + start_s) / 2


def test_no_small_change_improves_on_drift():
    slot, drift, rng = busy_slot(), controller("drift"), np.random.default_rng(0)
    objective, best = DriftObjective(slot, drift), one_row(drift.decide(slot))
    shapes = ((2000, *part.shape[1:]) for part in best)
    steps = (rng.normal(0, 0.1, shape) * (rng.random(shape) < 0.02) for shape in shapes)
    near = [(part + step).clip(0, 1) for part, step in zip(best, steps, strict=True)]
    assert objective.costs_s(*near).min() > objective.costs_s(*best)[0] * (1 - 1e-4)


def test_a_discrete_drift_beats_the_rounded_one():
    slot = busy_slot()
    objective = DriftObjective(slot, controller("drift"))
    env = gym.make("VFCQueue-v0", action_mode="discrete").unwrapped
    env.reset(seed=1)

    def rounded_s(mode):
        action = RECORD.encode(slot, controller("drift", action_mode=mode).decide(slot), "discrete")
        return objective.costs_s(*one_row(env.decode(action)))[0]

    assert rounded_s("discrete") < 0.99 * rounded_s("full")


def test_the_forecast_has_the_roads_own_chances():
    envs = gym.make_vec("VFCQueue-v0", 200, num_vehicles=20)
    observation, _ = envs.reset(seed=0)
    slot = vfc_gym.slot_from_observation({key: rows[0] for key, rows in observation.items()})
    was_busy, action = observation["task_mask"] > 0, envs.action_space.sample()
    for expected in busy_chances(slot, 5)[1:]:
        is_busy = envs.step(action)[0]["task_mask"]
        seen = np.where(was_busy[0], is_busy[was_busy].mean(), is_busy[~was_busy].mean())
        assert expected == pytest.approx(seen, abs=0.04)


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("local", "action_mode", "allocation"),
        ("random", "seed", -1),
        ("drift", "backlog_weight", float("nan")),
        ("drift", "energy_price", "3"),
        ("mpc", "horizon_slots", 0),
        ("mpc", "trust", 1.5),
        ("diffusion", "caution", -1),
        ("diffusion", "whole_band_speed", 0),
        ("backpressure", "penalty_weight", 0),
        ("pso", "evaluations", 0.5),
    ],
)
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises(InputError, match=option):
        controller(name, **{option: value})


def test_hindsight_refuses_an_episode_that_it_has_not_foreseen():
    policy, env = controller("hindsight"), gym.make("VFCQueue-v0", **SMALL).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="foresee"):
        policy.decide(env.slot)
    policy.foresee(env)
    assert isinstance(policy.decide(env.slot), QueueDecision)
    env.reset(seed=1)
    with pytest.raises(InputError, match="foresee"):
        policy.decide(env.slot)


def test_hindsight_foresees_the_per_car_form_too():
    policy, cars = controller("hindsight"), vfc_gym.parallel_env(env="VFCQueue-v0", **SMALL)
    cars.reset(seed=0)
    policy.foresee(cars)
    steps = (cars.step(cars.encode(policy.decide(cars.slot))) for _ in range(7))
    assert sum(step[-1]["car_0"]["cost_s"] for step in steps) == pytest.approx(policy.best.cost_s)
