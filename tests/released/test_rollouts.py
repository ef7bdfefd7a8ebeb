"""Seeded rollouts of every environment, form and action mode. A change to them needs a new id.

A new pin is a new file `stored/rollouts-*.json`, with what `rollout` gives as its "figures".
"""

import json
from collections.abc import Mapping
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import vfc_gym

STORED = Path(__file__).parent / "stored"
FILES = sorted(STORED.glob("rollouts*.json"))
ROLLOUTS = [pinned for file in FILES for pinned in json.loads(file.read_text("utf-8"))]
STEPS = 2  # of each of the two episodes


def wave(size, phase):
    """Fixed numbers in [-1, 1] that depend on no library's random generator."""
    return np.sin(np.arange(size) * 1.7 + phase)


def fixed_action(space, phase):
    values = wave(int(np.prod(space.shape)), phase).reshape(space.shape)
    if space.dtype.kind == "f":
        return values.astype(np.float32)
    return ((values + 1) / 2 * choices(space)).astype(np.int64).clip(max=choices(space) - 1)


def choices(space):
    """How many whole numbers each entry of an action can be. Gymnasium batches them as a Box."""
    if isinstance(space, gym.spaces.Box):
        return space.high + 1
    return space.n if isinstance(space, gym.spaces.Discrete) else space.nvec


def digest(value):
    """A number stays as it is. An array becomes a sum that any of its entries would change."""
    if isinstance(value, Mapping):  # by car
        value = list(value.values())
    flat = np.ravel(value).astype(float)
    return float(value if np.ndim(value) == 0 else flat @ (2 + wave(len(flat), 0)))


def outline(space):
    if isinstance(space, gym.spaces.Box):
        return [*space.shape, space.low.min(), space.high.max()]
    return [*space.shape, digest(choices(space))]


def parts(whole):
    """A `Dict` space or its observation by key, and a flat one under the key "observation"."""
    return dict(whole.items()) if isinstance(whole, Mapping) else {"observation": whole}


def single(env_id, settings):
    """Yields the action and observation spaces, and then what each step returns."""
    env = gym.make(env_id, **settings)
    yield env.action_space, env.observation_space
    for episode, seed in enumerate([2026, None]):
        env.reset(seed=seed)
        for step in range(STEPS):
            yield env.step(fixed_action(env.action_space, STEPS * episode + step))


def vector(env_id, settings):
    envs = gym.make_vec(env_id, 3, **settings)
    yield envs.action_space, envs.observation_space
    envs.reset(seed=2026)
    for step in range(2 * STEPS + 1):  # one of them starts the second episodes
        yield envs.step(fixed_action(envs.action_space, step))


def per_car(env_id, settings):
    cars = vfc_gym.parallel_env(env=env_id, **settings)
    yield cars.action_space("car_0"), cars.observation_space("car_0")
    for episode, seed in enumerate([2026, None]):
        cars.reset(seed=seed)
        for step in range(STEPS):
            actions = {
                car: fixed_action(cars.action_space(car), STEPS * episode + step + seat)
                for seat, car in enumerate(cars.agents)
            }
            views, *ends, infos = cars.step(actions)
            info = {key: [own[key] for own in infos.values()] for key in infos["car_0"]}
            yield {"views": views, "state": cars.state()}, *ends, info


def rollout(env_id, settings, form="single"):
    """The spaces, and two short episodes: each step's reward, info and observation digests."""
    settings = {"episode_slots": STEPS} | settings
    if "trace" in settings:
        settings["trace"] = str(STORED / settings["trace"])
    played = {"single": single, "vector": vector, "per car": per_car}[form](env_id, settings)
    action_space, observation_space = next(played)
    spaces = {"action": action_space} | parts(observation_space)
    figures = {f"space {name}": outline(space) for name, space in spaces.items()}
    for observation, reward, terminated, truncated, info in played:
        ends = {"reward": reward, "terminated": terminated, "truncated": truncated}
        for name, value in (ends | info | parts(observation)).items():
            figures.setdefault(name, []).append(digest(value))
    return {name: [float(value) for value in values] for name, values in figures.items()}


def test_every_id_is_pinned():
    ours = {key for key, spec in gym.registry.items() if "vfc_gym" in str(spec.entry_point)}
    assert ours == {pinned["id"] for pinned in ROLLOUTS}


@pytest.mark.parametrize(
    "pinned", ROLLOUTS, ids=lambda p: f"{p['id']} {p.get('form', 'single')} {p['settings']}"
)
def test_a_rollout_is_as_released(pinned):
    figures = rollout(pinned["id"], pinned["settings"], pinned.get("form", "single"))
    for name, values in pinned["figures"].items():
        assert figures[name] == pytest.approx(values, rel=1e-5, abs=1e-7), name
    assert [name for name in figures if name.startswith("space")] == [
        name for name in pinned["figures"] if name.startswith("space")
    ]
