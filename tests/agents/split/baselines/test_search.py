import numpy as np
import pytest

from tests.agents.split.baselines.slots import drawn_slots, gap, radio_slot
from vfc_agents.registry import make
from vfc_agents.split.baselines import search
from vfc_gym import task_delays

pytestmark = pytest.mark.parametrize("name", ["pso", "cmaes"])


@pytest.fixture
def scored(monkeypatch):
    """Every (entries, mean TPD) that a search pays for."""
    seen, mean_tpds_s = [], search.mean_tpds_s

    def spy(problem, population, full):
        means_s = mean_tpds_s(problem, population, full)
        seen.extend(zip(population.copy(), means_s, strict=True))
        return means_s

    monkeypatch.setattr(search, "mean_tpds_s", spy)
    return seen


@pytest.mark.parametrize("evaluations", [1, 2, 21, 203])
def test_spends_the_budget_exactly_and_returns_the_best(name, evaluations, scored):
    (slot,) = drawn_slots(1)
    decision = make(name, evaluations=evaluations).decide(slot)
    assert len(scored) == evaluations
    assert scored[0][0].tolist() == [0] * (slot.num_tvs + 2 * slot.num_links)
    assert task_delays(slot, decision).mean() == pytest.approx(min(mean for _, mean in scored))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cpu_shares_only", [False, True])
def test_the_default_budget_outlasts_convergence(name, cpu_shares_only, scored):
    slot = radio_slot([4e5], [[2e7], [2e7]])  # with CPU shares only, the objective is flat
    decision = make(name, cpu_shares_only=cpu_shares_only).decide(slot)
    assert len(scored) == 2000
    assert task_delays(slot, decision) == pytest.approx([1 / (25 + 2 / 0.06)], rel=1e-4)


def test_a_single_cpu_share_needs_no_search(name):
    slot = radio_slot([4e5], [[2e7]])
    decision = make(name, cpu_shares_only=True).decide(slot)
    assert task_delays(slot, decision) == pytest.approx([0.024])


def test_more_budget_and_fewer_dimensions_both_help(name):
    slots = drawn_slots(2)
    shares_only = gap(make(name, cpu_shares_only=True), slots)
    assert shares_only < 0.01 < gap(make(name), slots) < 0.15
    assert gap(make(name, evaluations=200), slots) > 0.15


@pytest.mark.parametrize("num_vehicles", [4, 40, 150])
def test_leaves_no_trace(name, num_vehicles, tmp_path, monkeypatch, capfd):
    """pycma by default reseeds NumPy's global generator, prints, and reads and writes files."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cma_signals.in").write_text("not a dict")
    slots = drawn_slots(2, num_vehicles=num_vehicles)
    before = np.random.get_state()  # noqa: NPY002
    for slot in slots:
        make(name, evaluations=150).decide(slot)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
    assert capfd.readouterr() == ("", "")
    assert len(list(tmp_path.iterdir())) == 1
