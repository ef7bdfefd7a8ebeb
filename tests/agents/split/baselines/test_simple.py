import pytest

from tests.agents.split.baselines.slots import radio_slot
from vfc_agents.registry import make
from vfc_gym import task_delays


def test_equal_halves_a_shared_cpu():
    slot = radio_slot([4e5, 2e5], [[2e7, 2e7]])
    decision = make("equal").decide(slot)
    assert decision.allocation.tolist() == [[0.5, 0.5]]
    # The first task takes 40 ms at home and 20 + 80 ms away.
    assert task_delays(slot, decision) == pytest.approx([1 / 35, 1 / 70])


def test_optimal_says_when_the_deadline_is_out_of_reach():
    policy, late = make("optimal"), radio_slot([4e5], [[2e7]], deadline_s=0.02)
    assert task_delays(late, policy.decide(late)) == pytest.approx([0.024])
    assert "deadline cannot be met" in policy.warning
    policy.decide(radio_slot([4e5], [[2e7]]))
    assert policy.warning is None


def test_optimal_keeps_a_binding_deadline_unless_told_not_to():
    slot = radio_slot([2e5, 6e5], [[4e7, 1e7]], deadline_s=0.0405)
    assert task_delays(slot, make("optimal").decide(slot)).max() == pytest.approx(0.0405)
    assert task_delays(slot, make("optimal", deadline=False).decide(slot)).max() > 0.042
