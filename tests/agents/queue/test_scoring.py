"""The evaluation of VFCQueue-v0 against plain loops over the environment."""

import csv
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import vfc_agents
import vfc_gym
from vfc_agents import evaluate, load_result
from vfc_agents.commands.evaluate import main
from vfc_agents.queue.baselines.hindsight import Replay
from vfc_agents.queue.figures import backlog_over_time, cost_parts, delay_against_energy
from vfc_agents.results import finished_episodes

SMALL = {"env": "VFCQueue-v0", "num_vehicles": 6, "episode_slots": 8, "episodes": 2}
FLAGS = "--env VFCQueue-v0 --set num_vehicles=6 episode_slots=8 --episodes 2 --jobs 1"


@pytest.fixture
def solved(monkeypatch, tmp_path):
    """The episodes that are solved from here on, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(finished_episodes, "_remembered", {})
    calls, foresee = [], Replay.foresee
    monkeypatch.setattr(Replay, "foresee", lambda *args: calls.append(1) or foresee(*args))
    return calls


def by_backlog(observation):
    return np.sin(np.arange(6 * 11) + observation["backlog"].sum(), dtype=np.float32)


def by_choice(observation):
    return (observation["backlog"][:6] * 100).astype(int) % 55


@pytest.mark.parametrize(("act", "mode"), [(by_backlog, "full"), (by_choice, "discrete")])
def test_figures_are_those_of_the_environment(act, mode):
    result = evaluate({"mine": act}, buffer_s=0.01, task_rate_hz=3, **SMALL)
    env, infos, bound_s = gym.make(result.env, scenario=result.scenario, action_mode=mode), [], 0
    for seed in result.summary["seeds"]:
        observation, ended = env.reset(seed=seed)[0], False
        bound_s += vfc_gym.solve_hindsight(env).lower_bound_s
        while not ended:
            observation, _, ended, _, info = env.step(act(observation))
            infos.append(info)
    total = {key: sum(info[key] for info in infos) for key in info}
    assert total["dropped_bits"] > 0 and not all(info["num_tasks"] for info in infos)
    expected = {
        "cost_per_task_s": total["cost_s"] / total["num_tasks"],
        "mean_tpd_s": total["waiting_cost_s"] / total["num_tasks"],
        "energy_per_task_j": total["energy_j"] / total["num_tasks"],
        "drop_rate": total["dropped_bits"] / total["arrived_bits"],
        "gap": total["cost_s"] / bound_s - 1,
    }
    assert list(result) == ["mine"]
    assert {key: result["mine"][key] for key in expected} == pytest.approx(expected)


def test_the_table_says_what_each_policy_can_see():
    class Boasts:
        sees, predict = "own links", staticmethod(by_backlog)

    class Peeks(Boasts):
        def foresee(self, env):
            pass

    car = vfc_agents.per_car(lambda view: np.ones(11))
    policies = {"boasts": Boasts(), "peeks": Peeks(), "car": car}
    result = evaluate(policies | {n: n for n in ("diffusion", "drift", "hindsight")}, **SMALL)
    assert {row[0]: row[1] for row in result.table.rows} == {
        **dict.fromkeys(("boasts", "drift"), "whole road"),
        **dict.fromkeys(("car", "diffusion"), "own links"),
        **dict.fromkeys(("peeks", "hindsight"), "future"),
    }
    assert 0 <= result["hindsight"]["gap"] < 1e-3 and "apart" not in str(result)


def test_a_bound_is_solved_once_for_later_commands_too(solved):
    main(f"{FLAGS} --policies local hindsight".split())
    assert len(solved) == 2
    finished_episodes._remembered.clear()
    main(f"{FLAGS} --policies edge hindsight --episodes 3".split())
    assert len(solved) == 3
    first, second = (load_result(f"results/evaluation{end}") for end in ("", "-2"))
    np.testing.assert_array_equal(first.slots["hindsight"], second.slots["hindsight"][:2])
    evaluate(["local"], **SMALL)
    assert len(solved) == 3
    evaluate(["local"], energy_weight_s_per_j=0.1, **SMALL)
    assert len(solved) == 5


def test_a_bound_is_solved_again_when_a_users_model_changes(solved):
    offset_db = [60]

    def loss_db(distance_m):
        return offset_db[0] + distance_m

    bounds_s = []
    for offset_db[0] in (60, 200):
        result = evaluate(["hindsight", "local"], rf_model=loss_db, **SMALL)
        bounds_s.append(result["local"]["lower_bound_per_task_s"])
    assert bounds_s[0] < bounds_s[1]


def test_a_note_says_when_bound_and_replay_stay_apart():
    result = evaluate(["hindsight"], edge_cpu_hz=0, drop_penalty_s=0.05, **SMALL)
    assert result["hindsight"]["gap"] == pytest.approx(result["hindsight"]["hindsight_gap"])
    assert f"stay {result['hindsight']['gap']:.2%} apart" in str(result)


@pytest.mark.parametrize(
    ("settings", "note"),
    [({"task_rate_hz": 0}, "No slot had a task"), ({"episode_slots": 1}, "")],
)
@pytest.mark.filterwarnings("error")
def test_odd_scenarios_get_a_report(settings, note, tmp_path):
    result = evaluate(["local"], out=tmp_path, **SMALL | settings)
    assert note in (tmp_path / "report.html").read_text("utf-8")
    assert load_result(tmp_path).summary == result.summary


def test_the_default_report_has_the_curve_over_the_weight(solved):
    main(FLAGS.split())
    folder = Path("results/evaluation")
    assert {"drift", "mpc", "diffusion", "hindsight"} < set(load_result(folder))
    stems = {"backlog", "cost_parts", "delay_against_energy", "gap_against_time"}
    assert stems <= {path.stem for path in folder.glob("figures/*.pdf")}
    with (folder / "trade_off.csv").open() as file:
        weights = {float(row["energy_weight_s_per_j"]) for row in csv.DictReader(file)}
    assert weights == {0.02, 0.06, 0.2, 0.6, 2} and len(solved) == 10


def test_the_figures_show_the_results(tmp_path):
    values = {"energy_weight_s_per_j": [0.1, 0.6]}
    results = vfc_agents.sweep(["drift", "hindsight"], values, out=tmp_path, **SMALL)
    lines = delay_against_energy(results).axes[0].lines
    for line, name in zip(lines, ("drift", "hindsight"), strict=True):
        points = [(r[name]["energy_per_task_j"], 1e3 * r[name]["mean_tpd_s"]) for r in results]
        np.testing.assert_allclose(line.get_xydata(), points)
    ends = [bar.get_x() + bar.get_width() for bar in cost_parts(results[0]).axes[0].containers[-1]]
    assert ends == pytest.approx(sorted(1e3 * results[0].mean(name).value for name in results[0]))
    mbit = results[0].slots["drift"]["backlog_bits"][:, :-1].mean(axis=0) / 1e6
    np.testing.assert_allclose(backlog_over_time(results[0]).axes[0].lines[0].get_ydata(), mbit)
    stems = {"cost_per_task_s", "mean_tpd_s", "energy_per_task_j", "drop_rate", "gap"}
    assert {p.stem for p in tmp_path.glob("figures/*")} == stems | {"delay_against_energy"}
