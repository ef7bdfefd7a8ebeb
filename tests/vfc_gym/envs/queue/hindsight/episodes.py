"""Small episodes, and the hindsight programme written out again for cvxpy."""

import json
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from vfc_gym import Vehicles
from vfc_gym.envs.queue.constants import Constants
from vfc_gym.envs.queue.episode import Episode

DEFAULTS = Constants(0.06, 650.0, 4e5, 0.2, 1e-27, 0.1, 2.0, 4.0, 0.5, 0.1, 0.1)


def stored_episodes():
    """Each of queues.json, with its bound."""
    for stored in json.loads((Path(__file__).parents[1] / "queues.json").read_text()):
        tables = [np.array([slot[k] for slot in stored["slots"]]) for k in Episode._fields[1:-1]]
        cleans_up = np.zeros(tables[0].shape, bool)
        cleans_up[-1] = True
        episode = Episode(DEFAULTS._replace(**stored["constants"]), *tables, cleans_up)
        yield episode, stored["hindsight_lower_bound_s"]


def random_episode(seed, slots=6, cars=4, servers=1, leaving=0.0, **constants):
    """Links between any cars, and seats whose cars leave and may be replaced."""
    rng, shape = np.random.default_rng(seed), (slots, cars + servers)
    cleans_up = (rng.random(shape) < leaving) & (np.arange(shape[1]) < cars)
    cleans_up[-1] = True
    cpu_hz = np.full(shape, 1e10)
    cpu_hz[:, :cars] = rng.uniform(5e8, 3e9, cars)
    for t, car in np.argwhere(cleans_up[:-1]):
        cpu_hz[t + 1 :, car] = rng.choice([0, 2e9])
    arrived_bits = rng.uniform(3e5, 5e5, shape) * (rng.random(shape) < 0.6) * (cpu_hz > 0)
    arrived_bits[:, cars:] = 0
    target = rng.integers(cars, size=(slots, cars, 3))
    target[..., -1] = rng.integers(cars, cars + servers, (slots, cars)) if servers else -1
    is_link = (target >= 0) & (target != np.arange(cars)[:, None]) & (cpu_hz[:, :cars, None] > 0)
    is_link &= cpu_hz[np.arange(slots)[:, None, None], target] > 0
    is_link &= rng.random(target.shape) < 0.7
    links = np.where(is_link, target, -1), is_link * 10 ** rng.uniform(4, 7.5, target.shape)
    return Episode(DEFAULTS._replace(**constants), arrived_bits, cpu_hz, *links, cleans_up)


any_episode = st.builds(
    random_episode,
    seed=st.integers(0, 2**32),
    slots=st.integers(1, 8),
    cars=st.integers(1, 4),
    servers=st.integers(0, 2),
    leaving=st.sampled_from([0, 0.3]),
    slot_s=st.sampled_from([0.06, 1e-6, 1e4]),
    cycles_per_bit=st.sampled_from([650.0, 3000.0, 1e-3, 1e9]),
    energy_weight_s_per_j=st.sampled_from([0.2, 0.0, 5.0, 1e6]),
    cpu_capacitance=st.sampled_from([1e-27, 0.0, 1e-18]),
    buffer_s=st.sampled_from([0.1, 0.0, 0.5, 2.0, 1e6]),
    drop_penalty_s=st.sampled_from([4.0, 0.0, 0.1, 1e6]),
)


def least_cost_s(episode):
    """By cvxpy, in airtimes, speeds and backlogs in mean tasks. Work may be dropped early."""
    import cvxpy as cp

    c, (slots, cars, places) = episode.constants, episode.link_target.shape
    cost, rules, left = 0, [], 0
    for t in range(slots):
        hz, target = episode.cpu_hz[t], episode.link_target[t].ravel()
        nodes, is_car = np.arange(len(hz))[:, None], np.arange(len(hz)) < cars
        tasks_per_s = hz / c.cycles_per_bit / c.mean_task_bits
        airtime = cp.Variable(cars * places, bounds=[0, 1])
        speed, dropped, kept = (cp.Variable(len(hz), nonneg=True) for _ in range(3))
        sent = cp.multiply(airtime, episode.link_rate_bps[t].ravel() * c.slot_s / c.mean_task_bits)
        backlog = left + episode.arrived_bits[t] / c.mean_task_bits
        stays = backlog - (nodes == np.arange(cars).repeat(places)) @ sent
        rest = stays + (nodes == target) @ sent - cp.multiply(speed, tasks_per_s * c.slot_s)
        rules += [stays >= 0, speed <= 1, rest == kept + dropped, kept <= c.buffer_s * tasks_per_s]
        rules.append(((nodes == target) & ~is_car[:, None]) @ airtime <= 1)
        cost += c.slot_s * cp.sum(backlog + rest) / 2 + c.drop_penalty_s * cp.sum(dropped)
        ends_s = episode.cleans_up[t] / np.where(hz > 0, tasks_per_s, np.inf)
        cost += ends_s @ kept**2 / 2
        if weight := c.energy_weight_s_per_j:
            power_w = is_car * c.cpu_capacitance * hz**3
            cost += weight * c.slot_s * (power_w @ speed**3 + c.send_power_w * cp.sum(airtime))
            cost += weight * (power_w * ends_s) @ kept
        left = cp.multiply(kept, ~episode.cleans_up[t])
    return cp.Problem(cp.Minimize(cost), rules).solve(solver="CLARABEL")


class Passing:
    """Four or five cars, of which one is replaced every few slots."""

    max_vehicles = 5

    def reset(self, rng):
        self.slot = 0
        return self.step(0)

    def step(self, duration_s):
        self.slot += 1
        ids = np.arange(self.slot // 3, self.slot // 3 + 4 + self.slot // 4 % 2)
        return Vehicles(ids.tolist(), 12.0 * ids, np.zeros(len(ids)))
