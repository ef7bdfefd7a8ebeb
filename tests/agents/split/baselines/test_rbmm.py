import itertools

import cvxpy as cp
import numpy as np
import pytest
import scs

from tests.agents.split.baselines.slots import drawn_slots, gap, radio_slot
from vfc_agents.registry import make
from vfc_agents.split.baselines import subproblem
from vfc_gym import InputError, solve_optimum, task_delays

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def slot():
    return drawn_slots(1)[0]


def mean_tpds_s(policy):
    return [step.score["mean_tpd_s"] for step in policy.iterations]


def tamper_with_scs(monkeypatch, call, change):
    """Apply `change` to the result of SCS's solve number `call`."""
    solve, calls = scs.solve, itertools.count(1)

    def tampered(*args, **settings):
        result = solve(*args, **settings)
        if next(calls) == call:
            change(result)
        return result

    monkeypatch.setattr(scs, "solve", tampered)


@pytest.mark.parametrize(("solver", "most"), [("clarabel", 0.003), ("scs", 0.01)])
def test_ends_near_the_optimum(solver, most):
    assert 0 < gap(make("rbmm", solver=solver), drawn_slots(4)) < most


@pytest.mark.parametrize("printed_p4b", [False, True])
def test_one_link_by_hand(printed_p4b):
    slot = radio_slot([4e5], [[2e7]])  # 40 ms at home, 20 + 40 ms away
    decision = make("rbmm", printed_p4b=printed_p4b).decide(slot)
    assert decision.partition.ravel() == pytest.approx([0.4, 0.6], abs=1e-3)


def test_first_iteration_matches_p4_written_out():
    """The paper's own variables and constraints, unscaled but for milliseconds."""
    slot = radio_slot([2e5, 5e5], [[4e7, 1e7], [1e6, 3e7]])
    send_ms, compute_ms = 1e3 * slot.task_bits / slot.rf_rate_bps, slot.task_bits * 1e-4
    speeds = np.vstack([1 / (send_ms + compute_ms), 1 / compute_ms])
    start = np.sqrt(speeds / speeds.sum(axis=0))
    delta = cp.Variable((3, 2), nonneg=True)
    f, omega1, omega2 = (cp.Variable((2, 2), nonneg=True) for _ in range(3))
    zeta, j1, j2 = (cp.Variable(2, nonneg=True) for _ in range(3))
    constraints = [delta <= 1, cp.sum(f, axis=1) <= 1, zeta <= 60]
    for u in range(2):
        constraints += [
            delta[2, u] ** 2 * compute_ms[u] <= zeta[u],
            cp.sum_squares(delta[:, u]) - 1 <= j1[u],
            2 * start[:, u] @ delta[:, u] - start[:, u] @ start[:, u] - 1 >= -j2[u],
        ]
        for v in range(2):
            constraints += [
                delta[v, u] ** 2 * send_ms[v, u] <= omega1[v, u],
                cp.quad_over_lin(delta[v, u], f[v, u]) * compute_ms[u] <= omega2[v, u],
                omega1[v, u] + omega2[v, u] <= zeta[u],
            ]
    cp.Problem(cp.Minimize(cp.sum(zeta + 400 * (j1 + j2))), constraints).solve(cp.CLARABEL)

    decision = make("rbmm", max_iterations=1).decide(slot)
    parts = delta.value**2
    assert decision.partition == pytest.approx(parts / parts.sum(axis=0), abs=1e-3)
    assert decision.allocation == pytest.approx(f.value, abs=1e-3)


def test_records_each_iteration_from_the_zero_action(slot):
    policy = make("rbmm")
    decision = policy.decide(slot)
    record_s = mean_tpds_s(policy)
    start = make("pso", evaluations=1).decide(slot)
    assert record_s[0] == pytest.approx(task_delays(slot, start).mean())
    assert record_s[-1] == pytest.approx(task_delays(slot, decision).mean())
    falls_s = -np.diff(record_s)
    assert (falls_s[:-1] >= 1e-5).all() and abs(falls_s[-1]) < 1e-5
    assert [step.status for step in policy.iterations] == ["start"] + ["optimal"] * len(falls_s)
    assert policy.warning is None


@pytest.mark.parametrize("medium", ["vlc", "rf"])
def test_one_medium_nears_the_optimum_of_that_medium(medium, slot):
    policy = make(f"{medium}-only")
    assert policy.links == medium
    assert 0 < gap(policy, [slot.only(medium)]) < 0.005
    assert np.array_equal(policy.decide(slot).partition, policy.decide(slot.only(medium)).partition)


def test_keeps_a_binding_deadline():
    slot, policy = radio_slot([2e5, 6e5], [[4e7, 1e7]], deadline_s=0.0405), make("rbmm")
    delays_s = task_delays(slot, policy.decide(slot))
    assert delays_s.max() <= 0.0405 * (1 + 1e-5) and policy.warning is None
    assert delays_s.mean() == pytest.approx(solve_optimum(slot).mean_tpd_s, rel=0.003)
    assert task_delays(slot, make("rbmm", deadline=False).decide(slot)).max() > 0.042


@pytest.mark.parametrize(
    "options", [{}, {"printed_p4b": True}, {"solver": "scs"}], ids=["default", "printed", "scs"]
)
@pytest.mark.parametrize("deadline_s", [0.02, 0.026], ids=["late alone", "late together"])
def test_solves_without_an_unreachable_deadline_and_says_so(deadline_s, options):
    slot, policy = radio_slot([4e5, 4e5], [[2e7, 2e7]], deadline_s), make("rbmm", **options)
    assert task_delays(slot, policy.decide(slot)) == pytest.approx([1 / 35] * 2, rel=0.003)
    assert policy.warning.endswith("solved without it.")


def test_a_deadline_that_costs_more_than_the_penalty_is_still_met():
    slot = radio_slot([2e5, 6e5], [[4e7, 1e7]], deadline_s=0.0405)
    policy = make("rbmm", penalty_s=0.06)
    assert task_delays(slot, policy.decide(slot)).max() <= 0.0405 * (1 + 1e-5)
    assert policy.warning == "RBMM met the deadline only with 10 × penalty_s."


def test_printed_p4b_is_infeasible_from_a_poor_start():
    slot = radio_slot([6e5], [[1e7], [1e7]], deadline_s=0.06)
    poor = np.sqrt([1e-4, 1e-4, 1 - 2e-4])  # nearly all on one link, which takes 120 ms
    for printed_p4b, expected in ((True, "infeasible"), (False, "optimal")):
        programme = subproblem.Subproblem(slot.problem, 0.06, 0.4, printed_p4b)
        assert programme.solve(poor, "clarabel", {})[0] == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [({"max_iterations": 1}, "not settled"), ({"penalty_s": 4e-4}, "raise penalty_s")],
)
def test_says_when_it_did_not_converge(options, words, slot):
    policy = make("rbmm", deadline=False, **options)
    assert np.isfinite(task_delays(slot, policy.decide(slot))).all()
    assert words in policy.warning


def test_refuses_an_inaccurate_answer_that_breaks_the_constraints(slot):
    policy = make("rbmm", solver="scs", solver_options={"max_iters": 10})
    decision = policy.decide(slot)
    start, refused = policy.iterations
    assert (refused.status, refused.accepted) == ("optimal_inaccurate", False)
    assert "scs broke the constraints (optimal_inaccurate)" in policy.warning
    assert task_delays(slot, decision).mean() == pytest.approx(start.score["mean_tpd_s"])


def test_reports_an_inaccurate_answer_that_passes_the_check(slot, monkeypatch):
    tamper_with_scs(monkeypatch, 1, lambda result: result["info"].update(status_val=2))
    policy = make("rbmm", solver="scs")
    assert gap(policy, [slot]) < 0.01
    assert "inaccurate" in policy.warning and policy.iterations[1].accepted


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda result: result["info"].update(status_val=-4), "no answer (solver_error)"),
        (lambda result: result["x"].fill(np.nan), "no answer (optimal)"),
        (lambda result: result.update(x=1.5 * result["x"]), "broke the constraints (optimal)"),
    ],
    ids=["failure", "NaN", "wrong but called optimal"],
)
def test_a_bad_solve_keeps_the_iterate_before(change, words, slot, monkeypatch):
    tamper_with_scs(monkeypatch, 2, change)
    policy = make("rbmm", solver="scs")
    decision = policy.decide(slot)
    assert [step.accepted for step in policy.iterations] == [True, True, False]
    assert task_delays(slot, decision).mean() == pytest.approx(mean_tpds_s(policy)[1])
    assert words in policy.warning
    policy.decide(radio_slot([4e5], [[2e7]]))
    assert policy.warning is None


def test_ctrl_c_inside_scs_is_no_solver_failure(slot, monkeypatch):
    tamper_with_scs(monkeypatch, 1, lambda result: result["info"].update(status_val=scs.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        make("rbmm", solver="scs").decide(slot)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_a_setting_that_the_solver_lacks_is_named(solver, slot):
    with pytest.raises(InputError, match=r"solver_options.*acuracy"):
        make("rbmm", solver=solver, solver_options={"acuracy": 1}).decide(slot)


@pytest.mark.parametrize("options", [{"direct_solve_method": "x"}, {"tol_feas": float("nan")}])
def test_a_wrong_value_of_a_setting_is_named(options, slot):
    with pytest.raises(InputError, match=f"solver_options.*{next(iter(options))}"):
        make("rbmm", solver_options=options).decide(slot)


@pytest.mark.parametrize(("num_vehicles", "is_parametrised"), [(40, True), (400, False)])
def test_only_small_programmes_compile_with_parameters(num_vehicles, is_parametrised, monkeypatch):
    get_problem_data, compiled = cp.Problem.get_problem_data, []

    def spy(*args, **options):
        data, chain, inverse = get_problem_data(*args, **options)
        compiled.append(data[cp.settings.PARAM_PROB])
        return data, chain, inverse

    monkeypatch.setattr(cp.Problem, "get_problem_data", spy)
    assert gap(make("rbmm"), drawn_slots(1, num_vehicles=num_vehicles)) < 0.003
    assert {bool(programme.parameters) for programme in compiled} == {is_parametrised}
    assert (len(set(map(id, compiled))) == 1) == is_parametrised
