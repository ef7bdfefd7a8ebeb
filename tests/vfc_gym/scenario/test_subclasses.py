"""A user's subclass of Scenario is honoured, or refused."""

import pickle
from dataclasses import dataclass, replace

import gymnasium as gym
import pytest

import vfc_agents
from vfc_gym import InputError, Scenario
from vfc_gym.scenario import make_scenario, scenario_to_dict

SMALL = {"num_vehicles": 6, "episode_slots": 3, "task_bits": 4e5}


@dataclass(frozen=True, kw_only=True)
class ByField(Scenario):
    cpu_hz: float = 1e9
    cycles_per_bit: float = 200.0


class ByAttribute(Scenario):
    cpu_hz, cycles_per_bit = 1e9, Scenario.cycles_per_bit


class ByConstructor(Scenario):
    def __init__(self, **settings):
        super().__init__(**{"cpu_hz": 1e9, "cycles_per_bit": 200} | settings)


class ByPostInit(Scenario):
    cycles_per_bit = 200

    def __post_init__(self):
        super().__post_init__()
        object.__setattr__(self, "cpu_hz", 1e9)


class Doubling(Scenario):
    def __post_init__(self):
        super().__post_init__()
        vars(self)["cpu_hz"] *= 2


class NoKeywords(Scenario):
    def __init__(self):
        super().__init__(cpu_hz=1e9)


class MorePlaces(Scenario):
    link_places = property(lambda self: 3)


class ComputedField(Scenario):
    cpu_hz = property(lambda self: 1e9)


def first_reward(env, scenario):
    env = gym.make(env, scenario=scenario, **SMALL)
    env.reset(seed=0)
    env.action_space.seed(0)
    return env.step(env.action_space.sample())[1]


@pytest.mark.parametrize("env", ["VFC-v0", "VFCQueue-v0"])
@pytest.mark.parametrize("kind", [ByField, ByAttribute, ByConstructor, ByPostInit])
def test_changed_defaults_are_played_and_stored(env, kind):
    expected = first_reward(env, Scenario(cpu_hz=1e9, cycles_per_bit=200))
    assert expected != first_reward(env, None)
    copies = pickle.loads(pickle.dumps(kind())), replace(kind(), weather="clear")
    for scenario in (kind(), *copies, make_scenario(scenario_to_dict(kind()))):
        assert first_reward(env, scenario) == expected


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (Doubling, "copy of this Doubling gets another cpu_hz"),
        (NoKeywords, "cannot copy NoKeywords"),
        (MorePlaces, "MorePlaces overrides link_places"),
        (ComputedField, "makes the field cpu_hz a property"),
    ],
)
@pytest.mark.parametrize("settings", [{}, SMALL])
def test_what_would_vanish_is_refused(kind, message, settings):
    with pytest.raises(InputError, match=message):
        gym.make("VFC-v0", scenario=kind(), **settings)


def test_workers_and_sweeps_play_a_subclass_and_its_result_says_so(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Busy(Scenario):  # local, so that it reaches the workers by value
        cpu_hz: float = 1e9
        chance: float = 1.0
        task_chances = property(lambda self: (self.chance,) * 3)

    values = {"chance": [1.0, 0.0]}
    busy, idle = vfc_agents.sweep(
        ["local"], values, scenario=Busy(**SMALL), episodes=2, jobs=2, out=tmp_path
    )
    assert busy["local"]["mean_tpd_s"] == pytest.approx(4e5 * 200 / 1e9)
    assert (busy["local"]["num_tasks"], idle["local"]["num_tasks"]) == (2 * 3 * 6, 0)
    stored = vfc_agents.load_result(min((tmp_path / "points").iterdir()))
    assert stored["local"]["num_tasks"] == {1: 36, 0: 0}[stored.scenario["chance"]]
    with pytest.raises(InputError, match=r"was of the class .*Busy.* pass it as scenario="):
        make_scenario(stored.scenario)
