"""Keeps the manual of the environments true."""

import ast
import math
import re
from dataclasses import fields
from pathlib import Path

import gymnasium as gym
import pytest

from vfc_gym import OptimalityGap, Scenario
from vfc_gym.envs import ENVIRONMENTS
from vfc_gym.scenario.declarations import DECLARED

DOCS = Path(__file__).parents[1] / "docs"
SIZES = {"N": 40, "M": 41, "N·P": 360, "N·(P+1)": 400, "1": 1, "11": 11}


def read(page):
    return (DOCS / f"{page}.md").read_text("utf-8")


def rows(page, heading):
    """The cells of each table row under a heading, by each name in its first cell."""
    section = read(page).split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return {
        name: [cell.strip(" `") for cell in cells.split("|")]
        for names, cells in re.findall(r"(?m)^\| (`.*?`) \|(.*)\|$", section)
        for name in re.findall(r"\w+", names)
    }


def test_every_environment_has_a_page_with_the_same_sections():
    pages = [read(forms.folder) for forms in ENVIRONMENTS.values()]
    first, *others = (re.findall(r"(?m)^## .*", page) for page in pages)
    assert others == [first] * len(others)


def test_every_scenario_field_is_listed_with_its_default():
    road = rows("fields", "The road")
    shared = road | rows("fields", "Bursts, energy and servers")
    for env, listed in [
        ("VFC-v0", road),
        ("VFCQueue-v0", shared | rows("queue", "Settings")),
        ("VFCTask-v0", shared | rows("task", "Settings")),
    ]:
        defaults = {
            spec.name: spec.default for spec in fields(Scenario) if spec.metadata["is_common"]
        }
        defaults |= DECLARED[env].defaults
        assert set(listed) == set(defaults)
        for name, default in defaults.items():
            is_number = isinstance(default, float)
            expected = pytest.approx(default, rel=1e-3, abs=0) if is_number else default
            assert ast.literal_eval(listed[name][0]) == expected, name


@pytest.mark.parametrize(
    ("env_id", "wrap"), [("VFC-v0", OptimalityGap), ("VFCQueue-v0", gym.Wrapper)]
)
def test_every_observation_and_info_key_is_listed_and_in_the_order_of_flattening(env_id, wrap):
    env, page = wrap(gym.make(env_id)), ENVIRONMENTS[env_id].folder
    observation, info = env.reset(seed=0)
    listed = [(name, SIZES[cells[0]]) for name, cells in rows(page, "Observation").items()]
    assert listed == [(name, len(values)) for name, values in observation.items()]
    assert set(rows(page, "Reward and info")) == set(info)


def test_the_parts_of_a_task_s_observation_its_actions_and_its_info_keys_are_listed():
    env, page = gym.make("VFCTask-v0"), read("task")
    observation, info = env.reset(seed=0)
    choice, task, road = map(int, re.findall(r"(?m)^\| [A-Z][\w ]+ \| (\d+) \|", page))
    assert choice * (env.action_space.n - 1) + task + road == len(observation)
    assert f"of {len(observation)} entries" in page
    actions = re.findall(r"\d+", " ".join(re.findall(r"(?m)^\| ([\d, ]+) \|", page)))
    assert list(map(int, actions)) == list(range(env.action_space.n))
    assert set(rows("task", "Reward and info")) == set(info)


@pytest.mark.parametrize("env_id", ["VFC-v0", "VFCJoint-v0", "VFCQueue-v0"])
def test_every_action_mode_is_listed_with_its_size(env_id):
    listed = rows(ENVIRONMENTS[env_id].folder, "Action")
    del listed["action_mode"]
    assert tuple(listed) == gym.make(env_id).unwrapped.simulator_type.action_modes
    for mode, cells in listed.items():
        assert f"{math.prod(gym.make(env_id, action_mode=mode).action_space.shape):,}" == cells[-1]
