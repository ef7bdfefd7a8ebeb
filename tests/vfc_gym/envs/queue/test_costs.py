import json
from pathlib import Path

import numpy as np
import pytest

from vfc_gym import QueueDecision, QueueSlot
from vfc_gym.envs import env_scenario
from vfc_gym.envs.queue.constants import Constants
from vfc_gym.envs.queue.costs import play
from vfc_gym.envs.queue.episode import Episode

CASES = json.loads((Path(__file__).parent / "queues.json").read_text())
DEFAULTS = Constants.of(env_scenario("VFCQueue-v0"))


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_costs_are_those_of_an_independent_model(case):
    table = {key: np.array([slot[key] for slot in case["slots"]]) for key in case["slots"][0]}
    cleans_up = np.zeros(table["cpu_hz"].shape, bool)
    cleans_up[-1] = True
    constants = DEFAULTS._replace(**{name: float(x) for name, x in case["constants"].items()})
    episode = Episode(constants, *(table[key] for key in Episode._fields[1:-1]), cleans_up)
    costs_s = episode.replay(table["cpu_speed"], table["send"])
    assert costs_s == pytest.approx(table["cost_s"], rel=1e-6)


def test_a_slot_by_hand():
    """Two cars each ask for a server's whole band. The first also has a link to the second."""
    constants = DEFAULTS._replace(slot_s=1.0, cycles_per_bit=1000.0, mean_task_bits=1e6)
    slot = QueueSlot(
        arrived_bits=np.zeros(3),
        backlog_bits=np.array([3e6, 9e6, 0]),
        cpu_hz=np.array([1e9, 1e9, 1e9]),
        link_target=np.array([[1, 2], [-1, 2]]),
        link_rate_bps=np.array([[2e6, 2e6], [0, 4e6]]),
        slots_left=5,
        constants=constants,
    )
    sent_bits, ledger = play(slot, QueueDecision([0.5, 1], np.ones((2, 2))))
    # Car 0 asks for 4 Mbit of its 3, so 1.5 each. The band is asked for 0.75 + 1 slots.
    up_bits = np.array([1.5e6, 4e6]) / 1.75
    assert sent_bits == pytest.approx(np.column_stack([[1.5e6, 0], up_bits]))
    rest_bits = np.array([1e6 - up_bits[0], 9.5e6 - up_bits[1], up_bits.sum() - 1e6])
    assert ledger["left_bits"] == pytest.approx(rest_bits.clip(max=2e6))
    assert ledger["dropped_bits"] == pytest.approx((rest_bits - 2e6).clip(0))
    assert ledger["waiting_cost_s"] == pytest.approx((slot.backlog_bits + rest_bits) / 2e6)
    sending_s = np.array([0.75 + 0.75 / 1.75, 1 / 1.75, 0])
    assert ledger["energy_j"] == pytest.approx([0.5**3, 1, 0] + 0.1 * sending_s)
