"""Episodes to bound, and their least cost by a search that shares no code with the package."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from vfc_gym.envs.task.episode import Episode
from vfc_gym.envs.task.serving import CHOICE, NONE, TASK

NO_CHOICE = NONE, NONE, 0, 0, math.inf


def episode_of(tasks, choices, queues):
    shape = len(tasks), len(choices[0]) if choices else 1
    return Episode(np.array(tasks, TASK), np.array(choices, CHOICE).reshape(shape), queues)


def stored_episodes():
    """Each episode of tasks.json, with its least cost."""
    for stored in json.loads((Path(__file__).parents[1] / "tasks.json").read_text()):
        tick_s, tasks, choices = stored["tick_s"], [], []
        for task in stored["tasks"]:
            times = round(task["arrival_s"] / tick_s), int(task["deadline_s"] / tick_s)
            costs_s = task["priority"] * tick_s, task["priority"] * stored["drop_penalty_s"]
            tasks.append((*times, *costs_s))
            choices.append([_stored_choice(stored, task, c) for c in range(len(task["node"]))])
        queues = 1 + max(max(task["node"]) for task in stored["tasks"])
        yield episode_of(tasks, choices, queues), stored["least_cost_s"]


def _stored_choice(stored, task, column):
    if (node := task["node"][column]) == NONE:
        return NO_CHOICE
    ticks = (round(task[name][column] / stored["tick_s"]) for name in ("send_s", "compute_s"))
    fixed_s = stored["energy_weight_s_per_j"] * task["energy_j"][column]
    return node, node if node >= stored["cars"] else NONE, *ticks, fixed_s


@st.composite
def any_episode(draw, cars=(1, 3), servers=(0, 2), most_tasks=7):
    """A tiny episode. Its choices often share a node, as speeds, powers and the cloud do."""
    cars, servers = draw(st.integers(*cars)), draw(st.integers(*servers))
    places = [(car, NONE) for car in range(cars)]
    places += [(cpu, band) for band in range(cars, cars + servers) for cpu in (band, band, NONE)]
    # With 400 times the ticks, even the last pass has to round them.
    scale = draw(st.sampled_from([1, 1, 7, 400]))
    slot, columns = draw(st.integers(1, 12 * scale)), draw(st.integers(1, 4))
    penalty_s = draw(st.sampled_from([1.0, 1.0, 1.0, 0.0, 0.2, 1e4]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    tasks, choices, now = [], [], 0
    for _ in range(draw(st.integers(0, most_tasks))):
        now += slot * rng.choice([0, 0, 0, 1, 1, 3])
        priority = rng.choice([1.0, rng.uniform(0.1, 4)])
        deadline = rng.integers(1, 40 * scale)
        tasks.append((now, deadline, priority * 0.02 / scale, priority * penalty_s))
        choices.append([_any_choice(rng, places, scale) for _ in range(columns)])
    return episode_of(tasks, choices, cars + servers)


def _any_choice(rng, places, scale):
    if rng.random() < 0.1:
        return NO_CHOICE
    send, compute = rng.integers(8 * scale) * (rng.random() < 0.8), rng.integers(1, 14 * scale)
    return *places[rng.integers(len(places))], send, compute, rng.choice([0, rng.uniform(0, 0.3)])


def least_cost_s(episode):
    """By trying every choice for every task."""
    tasks, choices = episode.tasks.tolist(), episode.choices.tolist()

    @cache
    def from_task(t, bands, cpus):
        if t == len(tasks):
            return 0.0
        now, deadline, tick_cost_s, miss_cost_s = tasks[t]
        least_s = miss_cost_s + from_task(t + 1, bands, cpus)
        for cpu, band, send, compute, fixed_s in choices[t]:
            sent = (now if band == NONE else max(now, bands[band])) + send
            done = (sent if cpu == NONE else max(sent, cpus[cpu])) + compute
            if done - now <= deadline and fixed_s < math.inf:
                rest_s = from_task(t + 1, _with(bands, band, sent), _with(cpus, cpu, done))
                least_s = min(least_s, tick_cost_s * (done - now) + fixed_s + rest_s)
        return least_s

    return from_task(0, (0,) * episode.queues, (0,) * episode.queues)


def _with(free_ticks, queue, tick):
    return tuple(tick if q == queue else old for q, old in enumerate(free_ticks))
