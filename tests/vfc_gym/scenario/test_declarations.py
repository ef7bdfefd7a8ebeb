"""Each environment reads its own fields with its own defaults, and a file keeps them."""

import pickle
from dataclasses import replace

import gymnasium as gym
import pytest

from vfc_agents.sweeps import evaluation_scenario
from vfc_gym import InputError, Scenario, load_scenario
from vfc_gym.envs import env_scenario
from vfc_gym.scenario import files, road_scenario, scenario_to_toml

QUEUE, TASK = "VFCQueue-v0", "VFCTask-v0"
TASK_SETTINGS = {
    "cycles_per_bit": (300, 500),
    "deadline_s": 0.25,
    "priority": (1, 4),
    "drop_penalty_s": 2,
    "energy_weight_s_per_j": 0.5,
    "edge_layout": "roadside",
    "edge_cpu_hz": (5e9, 2e10),
    "helper_choices": 0,
    "server_choices": 1,
    "cpu_speed_levels": (0.5, 0.75, 1),
    "uplink_power_levels_w": (0.05, 0.2),
    "cloud_cpu_hz": 1e11,
    "cloud_latency_s": 0.05,
    "report_delay_slots": 2,
    "rate_error_db": 3,
    "ticks_per_slot": 30,
}
SUITE_FILE = """
num_vehicles = 12
cpu_hz = 1e9
[VFCQueue-v0]
buffer_s = 3
cpu_hz = 3e9
["VFCTask-v0"]
Deadline_s = "0.3"
"""


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Save a text as the scenario suite-v1/small."""
    monkeypatch.setattr(files, "_SUITES", tmp_path)
    (tmp_path / "suite-v1").mkdir()

    def save(text):
        (path := tmp_path / "suite-v1" / "small.toml").write_text(text)
        return path

    return save


def test_two_environments_share_a_field_and_keep_their_own_defaults():
    made = Scenario(edge_cpu_hz=5e9)
    for shared in (made, pickle.loads(pickle.dumps(made)), replace(made, num_vehicles=9)):
        queue, task = env_scenario(QUEUE, shared), env_scenario(TASK, shared)
        assert queue.edge_cpu_hz == task.edge_cpu_hz == 5e9
        assert (queue.drop_penalty_s, queue.edge_spacing_m, queue.deadline_s) == (4, 300, None)
        assert (task.drop_penalty_s, task.edge_spacing_m, task.buffer_s) == (1, 100, None)


def test_a_value_that_is_set_stays_even_if_it_is_another_default():
    assert env_scenario(TASK, Scenario(edge_spacing_m=300)).edge_spacing_m == 300
    assert env_scenario(QUEUE, Scenario(), cycles_per_bit=200).cycles_per_bit == 200


def test_a_scenario_that_one_environment_has_filled_is_refused_by_the_other():
    with pytest.raises(InputError, match="buffer_s is for VFCQueue-v0 only"):
        env_scenario(TASK, env_scenario(QUEUE))


def test_the_defaults_of_whole_tasks():
    s = env_scenario(TASK)
    assert (s.cycles_per_bit, s.deadline_s, s.priority) == ((400, 900), (0.1, 0.4), 1)
    assert (s.energy_weight_s_per_j, s.edge_cpu_hz, s.edge_layout) == (0.05, 1e10, "spread")
    assert (s.helper_choices, s.server_choices, s.ticks_per_slot) == (3, 2, 60)
    assert (s.cpu_speed_levels, s.uplink_power_levels_w) == ((1,), (0.1,))
    assert (s.cloud_cpu_hz, s.cloud_latency_s, s.report_delay_slots) == (0, 0.1, 0)
    assert (s.rate_error_db, s.extra_cost) == (0, None)


@pytest.mark.parametrize("settings", [{}, TASK_SETTINGS])
def test_the_fields_of_whole_tasks_survive_a_file(save, settings):
    scenario = env_scenario(TASK, **settings)
    path = save(scenario_to_toml(scenario))
    assert env_scenario(TASK, path) == load_scenario(path) == scenario
    assert {name: getattr(load_scenario(path), name) for name in settings} == settings


def test_a_file_asks_for_the_extra_cost_again(save):
    scenario = env_scenario(TASK, extra_cost=abs)
    path = save(scenario_to_toml(scenario))
    with pytest.raises(InputError, match="extra_cost was the Python object builtins:abs"):
        env_scenario(TASK, path)
    assert env_scenario(TASK, path, extra_cost=abs) == scenario


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"deadline_s": (5e-4, 0.1)}, "shorter than a tick"),
        ({"priority": 0}, "priority must be a number from"),
        ({"cpu_speed_levels": (0.5, 2)}, "cpu_speed_levels .* fraction of full speed"),
        ({"ticks_per_slot": 2.5}, "ticks_per_slot must be a whole number"),
        ({"edge_cpu_hz": (0, 1e10)}, "edge_cpu_hz must be at least 1 hertz"),
        ({"extra_cost": 0.1}, "extra_cost must be a function"),
        ({"action_mode": "discrete"}, "leave action_mode out"),
        ({"buffer_s": 1}, "for VFCQueue-v0 only.* deadline_s"),
    ],
)
def test_the_fields_of_whole_tasks_are_checked(settings, message):
    with pytest.raises(InputError, match=message):
        env_scenario(TASK, **settings)


def test_a_named_scenario_gives_each_environment_its_own_table(save):
    save(SUITE_FILE)
    name, common = "suite-v1/small", {"num_vehicles": 12, "cpu_hz": 1e9}
    queue = env_scenario(QUEUE, num_vehicles=12, cpu_hz=3e9, buffer_s=3)
    assert gym.make(QUEUE, scenario=name).unwrapped.scenario == queue
    assert load_scenario(name, env=QUEUE) == queue
    assert evaluation_scenario(QUEUE, name).buffer_s == 3
    assert env_scenario(QUEUE, name, buffer_s=1).buffer_s == 1
    assert env_scenario(TASK, name) == env_scenario(TASK, **common, deadline_s=0.3)
    assert env_scenario("VFC-v0", name) == road_scenario(name) == Scenario(**common)
    with pytest.raises(InputError, match="fields for VFCQueue-v0 only; say which env="):
        load_scenario(name)
    with pytest.raises(InputError, match="'suite-v1/smal'; choose from suite-v1/small"):
        load_scenario("suite-v1/smal")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VFCTask", "VFCTasks", "but not vfctasks-v0"),
        ("Deadline_s", "dedline_s", "did you mean 'deadline_s'"),
        ("buffer_s", "priority", "priority is for VFCTask-v0 only"),
    ],
)
def test_a_mistake_in_a_table(save, old, new, message):
    with pytest.raises(InputError, match=message):
        env_scenario(QUEUE, save(SUITE_FILE.replace(old, new)))
