import csv
import json

import gymnasium as gym
import numpy as np
import pytest

import vfc_agents
from vfc_agents.evaluation.seeds import episode_seed
from vfc_agents.task.record import RECORD
from vfc_gym import solve_hindsight

ID = "VFCTask-v0"
SMALL = {"num_vehicles": 8, "episode_slots": 10, "priority": (1, 3)}


def evaluate(policies, **fields):
    return vfc_agents.evaluate(policies, env=ID, episodes=2, jobs=1, **SMALL | fields)


def started(episode):
    env = gym.make(ID, **SMALL).unwrapped
    env.reset(seed=episode_seed(0, episode))
    return env


class Nearest:
    def decide(self, task):
        return 4 if task.is_on_time[4] else 0


def test_every_figure_is_that_of_playing_by_hand(tmp_path):
    infos, bound_s = [], 0
    for episode in range(2):
        env, is_over = started(episode), False
        bound_s += solve_hindsight(env).lower_bound_s
        while not is_over:
            *_, is_over, info = env.step(Nearest().decide(env.task))
            infos.append(info | {"episode": episode})
    tasks = {key: np.array([info[key] for info in infos]) for key in infos[0]}
    done = tasks["missed"] == 0
    cars = tasks["episode"] * 8 + tasks["car"]
    rates = np.array([done[cars == car].mean() for car in set(cars)])
    expected = {
        "cost_per_task_s": tasks["cost_s"].mean(),
        "gap": tasks["cost_s"].sum() / bound_s - 1,
        "completion_rate": done.mean(),
        "mean_tpd_s": tasks["delay_s"][done].mean(),
        "p99_tpd_s": np.percentile(tasks["delay_s"][done], 99),
        "energy_per_task_j": tasks["energy_j"].mean(),
        "fairness": rates.sum() ** 2 / (len(rates) * (rates**2).sum()),
    }
    assert 0 < done.mean() < 1 > expected["fairness"]

    result = evaluate({"mine": Nearest()}, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())["policies"]["mine"]
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    with (tmp_path / "tasks.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "mine"]
    assert [float(row["cost_s"]) for row in rows] == pytest.approx(tasks["cost_s"])
    assert [int(row["slot"]) for row in rows] == tasks["slot"].tolist()
    assert vfc_agents.load_result(tmp_path)["mine"] == result["mine"]
    assert "tasks ran" in (tmp_path / "report.html").read_text("utf-8")


def test_a_per_car_rule_chooses_from_the_waits_at_the_slots_start():
    greedy, cost_s = vfc_agents.make("greedy", env=ID), 0
    for episode in range(2):
        env, is_over, slot = started(episode), False, None
        while not is_over:
            if env.task.arrival_s != slot:
                slot, actions = env.task.arrival_s, greedy.predict(env.car_views())[0]
            _, reward, _, is_over, _ = env.step(actions[env.task.car])
            cost_s -= reward
    result = evaluate({"own": vfc_agents.per_car(greedy), "a": "greedy-per-car", "b": "greedy"})
    costs_s = [result.episode_sums(name).sum() for name in ("own", "a", "b")]
    assert costs_s[0] == costs_s[1] == pytest.approx(cost_s) != costs_s[2]
    assert [result.sees[name] for name in ("a", "b")] == ["own links", "whole road"]


@pytest.mark.parametrize(
    "fields",
    [
        {"edge_cpu_hz": 0},
        {"task_rate_hz": 1e-6},
        {"num_vehicles": 1},
        {"cpu_hz": 1e7, "edge_cpu_hz": 1e7},
    ],
    ids=["no server", "no task", "one car", "overload"],
)
def test_the_default_policies_bear_the_extremes(fields):
    result = evaluate(list(RECORD.default_policies), **fields)
    assert not result.failures
    assert {"drift-per-car", "rollout", "hindsight"} <= set(result)
    assert str(result)


def test_stock_learners_run_as_they_are_and_play_any_number_of_cars():
    sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
    env = gym.make(ID, num_vehicles=3)
    models = {
        "ppo": sb3.PPO("MlpPolicy", env, n_steps=64).learn(64),
        "dqn": sb3.DQN("MlpPolicy", env).learn(110),
        "masked": contrib.MaskablePPO("MlpPolicy", env, n_steps=64).learn(64),
    }
    result = evaluate(models)
    assert not result.failures
    assert all(result[name]["gap"] > 0 for name in models)
