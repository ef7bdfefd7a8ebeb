"""`register`: a user's environment against hand calculations and plain loops."""

import json
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import vfc_agents
from vfc_agents import evaluate, record, register, sweep
from vfc_gym import InputError


class Shop(gym.Env):
    """Sells at the action times `price` for a random number of days. Every other sale is late."""

    observation_space, action_space = gym.spaces.Box(0, 9, (1,)), gym.spaces.Discrete(3)

    def __init__(self, price=1.0):
        self.price = price

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.days = int(self.np_random.integers(2, 9))
        return np.float32([self.days]), {}

    def step(self, action):
        self.days -= 1
        info = {"Sold": int(action), "late": int(action) * (self.days % 2)}
        return np.float32([self.days]), self.price * int(action), not self.days, False, info

    def action_masks(self):
        return np.array([True, True, False])


class Always:
    def __init__(self, choice=2):
        self.choice = choice

    def predict(self, observation):
        return self.choice, None


@pytest.fixture(autouse=True)
def shop(monkeypatch):
    monkeypatch.setattr(record, "_RECORDS", dict(record._RECORDS))
    monkeypatch.setitem(gym.registry, "Shop-v0", gym.envs.registration.EnvSpec("Shop-v0", Shop))
    names = list(record.POLICY_NAMES)
    yield
    record.POLICY_NAMES[:] = names


def days_of(result):
    return np.array([Shop().reset(seed=seed)[0][0] for seed in result.summary["seeds"]], float)


def test_the_cost_is_minus_the_return_of_a_plain_loop():
    def push(observation):
        return np.float32([2 * np.sign(observation[2])])

    register("Pendulum-v1")
    result = evaluate({"push": push}, env="Pendulum-v1", episodes=3, g=5.0)
    env, returns = gym.make("Pendulum-v1", g=5.0), []
    for seed in result.summary["seeds"]:
        (observation, _), truncated = env.reset(seed=seed), False
        returns.append(0.0)
        while not truncated:
            observation, reward, _, truncated, _ = env.step(push(observation))
            returns[-1] += reward
    margin = 4.302653 * np.std(returns, ddof=1) / 3**0.5
    assert result["push"]["cost"] == pytest.approx(-np.mean(returns))
    assert result["push"]["cost_ci95"] == pytest.approx(
        -np.mean(returns) + [-1, 1] * np.array(margin)
    )
    assert result["push"]["gap"] is None and result["push"]["num_steps"] == 600
    assert result.table.header == ("Policy", "Cost", "95 % interval", "Decision")


def test_named_policies_figures_and_a_reference():
    register(
        "Shop-v0",
        policies={"most": Always, "local": lambda _: 1},
        figures={"sold": "Sold", "late_rate": ("late", "Sold")},
        reference=lambda env: -2 * env.unwrapped.days,
        is_lower_bound=True,
        episodes=5,
    )
    result = evaluate(["most", "most:choice=0", "local"], env="Shop-v0")
    days = days_of(result)
    assert [result[name]["gap"] for name in result] == pytest.approx([0, 1, 0.5])
    assert result["most"]["cost"] == pytest.approx(-2 * days.mean()) and len(days) == 5
    assert result["most"]["sold"] == 2 and result["most:choice=0"]["late_rate"] is None
    assert result["local"]["late_rate"] == pytest.approx((days // 2).sum() / days.sum())
    assert vfc_agents.make("local").env_id == "VFC-v0"
    with pytest.warns(RuntimeWarning, match="most failed .* below its lower bound"):
        assert list(evaluate(["most", "local"], env="Shop-v0", price=1.5)) == ["local"]


def test_a_policy_gets_the_environments_masks():
    register("Shop-v0")
    result = evaluate({"p": lambda _, action_masks: action_masks.sum() - 1}, env="Shop-v0")
    assert result["p"]["cost"] == pytest.approx(-days_of(result).mean())


def test_a_sweep_is_saved_and_opens_with_nothing_registered(tmp_path):
    register("Shop-v0", figures=["Sold"])
    policies = {"a": Always(), "b": [Always(0), Always(1)]}
    results = sweep(policies, {"price": np.array([1.0, 3.0])}, env="Shop-v0", out=tmp_path)
    assert results[1]["a"]["cost"] == pytest.approx(3 * results[0]["a"]["cost"])
    assert (tmp_path / "figures" / "cost.pdf").exists()
    assert "price: 3" in (tmp_path / "report.html").read_text("utf-8")
    again = evaluate(policies, env="Shop-v0", scenario=tmp_path / "points/002/scenario.toml")
    assert again.mean("b") == results[1].mean("b")
    del record._RECORDS["Shop-v0"]
    loaded = vfc_agents.load_result(tmp_path / "points" / "002")
    assert loaded.summary == results[1].summary and loaded.to_latex() == results[1].to_latex()


def test_a_scripts_environment_reaches_new_workers(tmp_path):
    (tmp_path / "script.py").write_text(
        "import gymnasium as gym, vfc_agents\n"
        "from gymnasium.envs.classic_control import CartPoleEnv\n"
        "class Mine(CartPoleEnv): pass\n"
        "gym.register('Mine-v0', '__main__:Mine', max_episode_steps=30)\n"
        "vfc_agents.register('Mine-v0', policies={'tilt': lambda o: int(o[2] > 0)},\n"
        "                    reference=lambda env: -30)\n"
        "for jobs in (1, 2):\n"
        "    result = vfc_agents.evaluate(['tilt'], env='Mine-v0', jobs=jobs, out=f'out{jobs}')\n"
    )
    subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "script.py"], cwd=tmp_path, check=True
    )
    one, two = (
        json.loads((tmp_path / out / "summary.json").read_text())["policies"]["tilt"]
        for out in ("out1", "out2")
    )
    assert one["cost_ci95"] == two["cost_ci95"] and one["gap"] == pytest.approx(
        1 + two["cost"] / 30
    )


@pytest.mark.parametrize(
    ("env", "arguments", "message"),
    [
        ("Absent-v0", {}, "call gym.register first"),
        ("VFC-v0", {}, "registered already"),
        ("Shop-v0", {"figures": ["cost"]}, "own_cost"),
        ("Shop-v0", {"figures": {"../up": "late"}}, "Give figures as keys of info"),
        ("Shop-v0", {"reference": 3.0}, "must be a function"),
        ("Shop-v0", {"policies": [abs]}, "a name"),
        ("Shop-v0", {"figure": ["late"]}, "did you mean 'figures'"),
    ],
)
def test_a_bad_registration_is_named(env, arguments, message):
    with pytest.raises(InputError, match=message):
        register(env, **arguments)


def test_an_environment_that_ignores_its_seed_gets_a_warning(monkeypatch):
    days = iter(range(1, 99))

    def reset(self, **_):
        self.days = next(days)
        return np.float32([self.days]), {}

    monkeypatch.setattr(Shop, "reset", reset)
    register("Shop-v0")
    with pytest.warns(RuntimeWarning, match="starts differently from the same seed"):
        evaluate({"p": Always}, env="Shop-v0", episodes=2)


def test_bad_evaluations_are_named():
    with pytest.raises(InputError, match=r"call vfc_agents.register\('Shop-v0'\)"):
        evaluate({"p": Always}, env="Shop-v0")
    register("Shop-v0", figures=["sold"])
    with pytest.raises(InputError, match="prize"):
        evaluate({"p": Always}, env="Shop-v0", prize=2)
    with pytest.warns(RuntimeWarning, match=r"step 0 of episode 0 .* info\['sold'\]"):
        evaluate({"p": Always}, env="Shop-v0")
