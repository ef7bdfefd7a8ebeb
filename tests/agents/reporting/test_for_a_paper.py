"""What a figure or a table must say by itself, and what a user adds to them."""

import csv
import math
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from vfc_agents import evaluate, load_result, make, sweep, trained
from vfc_agents.reporting.figures import by_policy, sweep_figure
from vfc_agents.reporting.learning_curve import learning_curves
from vfc_agents.reporting.output import write_rows, write_sweep
from vfc_agents.reporting.style import distinct_styles
from vfc_agents.reporting.terminal import print_result, print_sweep
from vfc_agents.results.files import save_result
from vfc_agents.results.words import WORDS, settings_words
from vfc_agents.task.figures import completion_against_load, delay_distribution, where_tasks_ran
from vfc_gym import InputError, Scenario
from vfc_gym.scenario.fields import FIELDS

TASKS = {"env": "VFCTask-v0", "episodes": 2, "episode_slots": 4}


@pytest.fixture(scope="module")
def more_cars():
    return sweep(["local", "greedy"], {"num_vehicles": [30, 12]}, weather="rain", **TASKS)


def test_every_field_has_words_and_the_unit_of_its_name():
    assert WORDS.keys() - {"num_servers"} == FIELDS.keys()
    units = {"s": "s", "m": "m", "hz": "Hz", "w": "W", "bps": "bit/s", "db": "dB", "bits": "bit"}
    for name, (_, unit) in WORDS.items():
        if "_per_" not in name and name != "task_rate_hz":
            assert unit.lstrip("*") == units.get(name.rpartition("_")[2], unit.lstrip("*")), name


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"cpu_hz": 2.5e9, "weather": "thick_fog"},
            "Vehicle CPU speed: 2.5 GHz; Weather: thick fog",
        ),
        ({"deadline_s": [0.1, 0.4]}, "Deadline: 100 to 400 ms"),
        ({"cloud_cpu_hz": 0.0}, "Cloud CPU speed: 0 Hz"),
        ({"edge_positions_m": [[0, 5], [90, 5]]}, "Server positions: (0, 5), (90, 5) m"),
        ({"trace": "my_city.xml", "own_key": "a_b"}, "Trace: my_city.xml; own_key: a_b"),
    ],
)
def test_settings_in_words(settings, words):
    assert settings_words(settings) == words


def test_an_axis_has_the_unit_of_its_ticks_and_the_bound_is_the_optimum():
    results = sweep(["optimal"], {"cpu_hz": [5e8, 2e9]}, episodes=1)
    [axes] = sweep_figure({"": results}, ["cpu_hz"], ["mean_tpd_s"]).axes
    assert axes.get_xlabel() == "Vehicle CPU speed (GHz)"
    assert axes.xaxis.get_major_formatter()(1.5e9, 0) == "1.5"
    optimum_ms = [1e3 * result["optimal"]["optimal_tpd_s"] for result in results]
    assert axes.lines[-1].get_ydata() == pytest.approx(optimum_ms)


def test_a_sweep_draws_the_bound_and_the_gap(more_cars):
    figure = sweep_figure({"": more_cars}, ["num_vehicles"], ["cost_per_task_s", "gap"])
    cost, gap = figure.axes
    local = [result["local"] for result in reversed(more_cars)]
    bounds_ms = [1e3 * row["lower_bound_per_task_s"] for row in local]
    assert cost.lines[-1].get_ydata() == pytest.approx(bounds_ms)
    assert list(gap.lines[0].get_ydata()) == pytest.approx([100 * row["gap"] for row in local])
    assert figure.legends[0].texts[-1].get_text() == "lower bound"
    assert gap.get_xlabel() == "Number of vehicles\n(moves road length and number of servers)"


def test_a_sweep_says_what_else_moved(more_cars, tmp_path, capsys):
    # 7.5 m of road for each car, and a server for each 100 m
    assert [list(result.moved.values()) for result in more_cars] == [[225, 2], [90, 1]]
    write_sweep(more_cars, Scenario(), ["num_vehicles"], tmp_path, "")
    print_result(load_result(tmp_path / "points" / "001"))
    print_sweep(more_cars)
    printed, latex = capsys.readouterr().out, (tmp_path / "table.tex").read_text()
    for text in (printed, latex, (tmp_path / "report.html").read_text("utf-8")):
        assert "moves the road length (90 to 225 m) and the number of servers (1 to 2)." in text
    assert "num_vehicles=30, so road_length_m=225 num_servers=2" in printed
    assert f"\n30 & 225 & 2 & {1e3 * more_cars[0]['local']['cost_per_task_s']:.2f} & " in latex
    assert "% The default scenario, except for episode_slots=4 weather=rain\n" in latex


@pytest.mark.parametrize(
    ("values", "settings", "moved"),
    [
        ({"num_vehicles": [10, 20]}, {"road_length_m": 300}, {}),
        ({"road_length_m": [300, 400]}, {}, {}),
        ({"num_lanes": [3, 2]}, {}, {"road_length_m": 450}),
        ({"slot_s": [0.06, 0.03]}, {}, {"deadline_s": 0.03}),
    ],
)
def test_only_what_moves_unasked_is_named(values, settings, moved):
    assert sweep(["local"], values, episodes=1, **settings)[-1].moved == moved


def test_a_point_on_a_trace_has_no_road_length_in_its_row(more_cars, tmp_path):
    write_rows(
        tmp_path / "rows.csv", [more_cars[0], replace(more_cars[1], moved={"num_servers": 7})]
    )
    *_, last = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
    assert (last["road_length_m"], last["num_servers"]) == ("", "7")


def test_latex_records_the_changed_fields():
    result = evaluate(["local"], episodes=1, cpu_hz=1e9, num_lanes=3, episode_slots=2)
    assert "% The default scenario, except for episode_slots=2 cpu_hz=1e9\n" in result.to_latex()


@pytest.mark.parametrize(
    ("env", "settings", "key"),
    [
        ("VFCTask-v0", {}, "ran_on"),
        ("VFCQueue-v0", {}, "backlog_bits"),
        ("VFC-v0", {"task_rate_hz": 1}, "local_share"),  # some slots have no task
    ],
)
def test_own_figures_are_those_of_playing_by_hand(env, settings, key, tmp_path):
    settings = settings | {"num_vehicles": 10, "episode_slots": 6}
    figures = {"Own": key, "Ratio": (key, "num_tasks"), "Root (x)": lambda i: (1 + i[key]) ** 0.5}
    rows = {"one": "edge", "two": ["edge", "local"]} if env != "VFC-v0" else {"one": "equal"}
    result = evaluate(rows, env=env, episodes=2, figures=figures, **settings)
    played, policy, infos = gym.make(env, **settings), make(rows["one"], env=env), []
    for seed in result.summary["seeds"]:
        (observation, _), is_over = played.reset(seed=seed), False
        while not is_over:
            observation, _, ended, cut, info = played.step(policy.predict(observation)[0])
            infos += [info] if info["num_tasks"] or env == "VFCQueue-v0" else []
            is_over = ended or cut
    values, tasks = np.array([[info[key], info["num_tasks"]] for info in infos]).T
    expected = values.mean(), values.sum() / tasks.sum(), np.sqrt(1 + values).mean()
    assert [result["one"][name] for name in figures] == pytest.approx(expected, rel=1e-5)
    assert by_policy(result, "Own").axes[0].lines[0].get_xdata()[0] == result["one"]["Own"]
    save_result(result, tmp_path)
    assert load_result(tmp_path).summary == result.summary and "Root (x)" in result.table.header


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        (["ranon"], "did you mean 'ran_on'"),
        ({"fairness": "missed"}, "another name"),
        ({"missed": lambda info: 1}, "another name"),
        ({"../up": "missed"}, "Give figures as keys"),
        ({"mine": lambda info: info["nothing"]}, "figure mine .* raised KeyError"),
        ({"mine": lambda info: math.nan}, "gave nan"),
    ],
)
def test_a_bad_figure_is_refused_before_any_play(figures, message):
    with pytest.raises(InputError, match=message):
        evaluate({"never": lambda _: pytest.fail("It played.")}, figures=figures, **TASKS)


def with_curve(curve):
    def policy(observation):
        return 0

    policy.held_out_gaps = curve
    return policy


def test_a_users_learning_curves_are_drawn_in_the_colour_of_their_row():
    runs = [with_curve({100: 0.1, 0: 0.5}), trained(with_curve({0: 0.7, 200: 0.3}))]
    result = evaluate({"first": with_curve(None), "mine": runs}, **TASKS)
    [line] = learning_curves(result).axes[0].lines
    np.testing.assert_allclose(line.get_xydata(), [[0, 60], [100, 30]])
    assert line.get_color() == distinct_styles(result)["mine"].color


@pytest.mark.parametrize("curve", [{}, [0.5, 0.1], {0: math.nan}, {0: "good"}, {0: [1, 2]}])
def test_a_bad_learning_curve_is_refused(curve):
    with pytest.raises(InputError, match="held_out_gaps of mine must be a dict"):
        evaluate({"mine": with_curve(curve)}, **TASKS)


def test_the_figures_of_tasks_agree_with_the_table(more_cars):
    result = more_cars[0]
    on_time = [100 * result[name]["completion_rate"] for name in result]
    ends = [line.get_ydata()[-1] for line in delay_distribution(result).axes[0].lines]
    assert ends == pytest.approx(on_time)
    own_cpu, *_, missed = where_tasks_ran(result).axes[0].containers
    assert [own_cpu[-1].get_width(), missed[-1].get_x()] == pytest.approx([on_time[0]] * 2)
    load_hz = result["local"]["num_tasks"] / (2 * 4 * 0.06)
    point = completion_against_load([result]).axes[0].lines[0].get_xydata()[0]
    assert point == pytest.approx([load_hz, on_time[0]])
