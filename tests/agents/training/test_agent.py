import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vfc_agents
from vfc_gym import InputError

STORED = Path(__file__).parents[2] / "released" / "stored"


def test_every_released_run_acts_without_torch():
    script = f"""
import pathlib, sys
sys.modules.update(torch=None, stable_baselines3=None)
import gymnasium as gym, vfc_agents
for file in pathlib.Path({str(STORED)!r}).glob("*/runs/*/config.json"):
    agent = vfc_agents.make(file.parent)
    env = gym.make(agent.env_id, scenario=file)
    print(agent.predict(env.reset(seed=0)[0])[0] in env.action_space)
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"True"] * 9


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        ("format-1/runs/joint", {"action_mode": "full"}, "takes action_mode 'radio', not 'full'"),
        ("format-1/runs/ppo", {"action_mode": "alloc"}, "'allocation' or 'discrete', not 'alloc'"),
        ("fce025e/runs/ppo-mlp", {"action_mode": "discrete"}, "mlp takes action_mode 'full', not"),
        ("format-1/runs/ppo", {"seed": 1}, "option 'seed'"),
    ],
)
def test_an_option_that_a_run_cannot_honour_is_named(run, options, message):
    with pytest.raises(InputError, match=message):
        vfc_agents.make(STORED / run, **options)


@pytest.mark.parametrize("field", ["mobility", "arrivals", "rf_model"])
def test_a_run_opens_without_the_python_objects_of_its_training(tmp_path, field):
    file = shutil.copytree(STORED / "fce025e/runs/ppo-graph", tmp_path / "run") / "config.json"
    config = json.loads(file.read_text("utf-8"))
    config["scenario"][field] = "python:absent:Object"
    file.write_text(json.dumps(config), "utf-8")
    assert vfc_agents.make(file.parent).env_id == "VFCQueue-v0"
