from pathlib import Path

import pytest

import vfc_agents
from vfc_agents.split.agent import PRETRAINED

TRACE = Path(__file__).parents[3] / "examples" / "traces" / "highway.fcd.xml.gz"


def gap(**settings):
    return vfc_agents.evaluate(["pretrained"], **settings)["pretrained"]["gap"]


def test_is_level_with_rbmm_on_the_default_scenario():
    assert 0 < gap(episodes=30) < 0.0015


@pytest.mark.parametrize(
    "settings",
    [
        {"num_vehicles": 10},
        {"num_vehicles": 400},
        {"cpu_hz": 1e9},
        {"cpu_hz": 4e9},
        {"cycles_per_bit": 50},
        {"cycles_per_bit": 400},
        {"cpu_hz": (5e8, 8e9)},
        {"weather": "thick_fog"},
        {"trace": TRACE},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_stays_within_a_percent_elsewhere(settings):
    assert 0 < gap(episodes=4, **settings) < 0.01


def test_weights_are_small():
    assert (PRETRAINED / "best.safetensors").stat().st_size < 500_000
