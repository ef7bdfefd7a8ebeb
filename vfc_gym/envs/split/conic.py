"""The convex form as a cone programme, for a binding deadline or a badly conditioned slot.

Nothing that comes from here is trusted: the caller scores the shares and checks the
multipliers with the certificate.
"""

from collections.abc import Iterator

import clarabel
import numpy as np
from scipy import sparse

from .delays import link_speed_hz
from .problem import Problem

_TIGHT = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12)
_ATTEMPTS = (
    _TIGHT,
    _TIGHT | {"equilibrate_enable": False, "max_step_fraction": 0.9},
    _TIGHT | {"static_regularization_constant": 1e-12, "max_step_fraction": 0.7},
)


def conic_candidates(
    problem: Problem, typical_s: np.ndarray, deadline_s: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield (CPU shares, multipliers t) from Clarabel under one group of settings after another.

    `typical_s`, (U,), is a guess of each delay, by which the programme is scaled. Where the
    deadline cannot be met, t is a direction in which the bound grows without end.
    """
    num_links, num_tvs, num_svs = len(problem.tv), len(typical_s), len(problem.sv_seats)
    alone_hz = link_speed_hz(problem.send_s, problem.compute_s, np.ones(num_links))
    sending = problem.send_s * alone_hz

    # The variables: CPU share f, link speed over its stand-alone speed, and each task's
    # speed and delay in units of `typical_s`. Each is a matrix over (variables, 1).
    edges = np.cumsum([0, num_links, num_links, num_tvs, num_tvs, 1])
    identity = sparse.eye_array(edges[-1], format="csr")
    share, link_speed, speed, delay, one = (identity[edges[i] : edges[i + 1]] for i in range(5))

    def constant(values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(values[:, None]) @ one

    def scaled(factors: np.ndarray, rows: sparse.csr_array) -> sparse.csr_array:
        return sparse.diags_array(factors) @ rows

    def summed(owner: np.ndarray, owners: int, rows: sparse.csr_array) -> sparse.csr_array:
        entries = np.ones(num_links), (owner, np.arange(num_links))
        return sparse.csr_array(entries, shape=(owners, num_links)) @ rows

    def product_at_least(x: sparse.csr_array, y: sparse.csr_array, z: sparse.csr_array) -> object:
        """x y ≥ z² as one three-row cone per entry."""
        order = np.arange(3 * x.shape[0]).reshape(3, -1).T.ravel()
        return sparse.vstack([x + y, x - y, 2 * z], format="csr")[order]

    offloaded = summed(problem.tv, num_tvs, scaled(alone_hz * typical_s[problem.tv], link_speed))
    not_negative = sparse.vstack(
        [
            constant(typical_s / problem.local_s) + offloaded - speed,
            speed - constant(typical_s / deadline_s),
            constant(np.ones(num_svs)) - summed(problem.sv, num_svs, share),
            link_speed,
        ]
    )
    link_cones = product_at_least(
        share - scaled(1 - sending, link_speed),
        constant(np.ones(num_links)) - scaled(sending, link_speed),
        scaled(np.sqrt(sending * problem.compute_s * alone_hz), link_speed),
    )
    delay_cones = product_at_least(speed, delay, constant(np.ones(num_tvs)))
    rows = sparse.vstack([not_negative, link_cones, delay_cones], format="csc")
    cones = [clarabel.NonnegativeConeT(not_negative.shape[0])]
    cones += [clarabel.SecondOrderConeT(3)] * (num_links + num_tvs)
    cost = (typical_s / typical_s.mean() @ delay)[:-1]
    no_quadratic = sparse.csc_matrix((len(cost), len(cost)))
    matrix, offsets = sparse.csc_matrix(-rows[:, :-1]), rows[:, [-1]].toarray().ravel()

    for attempt in _ATTEMPTS:
        settings = clarabel.DefaultSettings()
        for name, value in (attempt | {"verbose": False}).items():
            setattr(settings, name, value)
        answer = clarabel.DefaultSolver(
            no_quadratic, cost, matrix, offsets, cones, settings
        ).solve()
        shares = np.clip(np.nan_to_num(answer.x[:num_links]), 1e-300, 1)
        shares /= np.bincount(problem.sv, shares, num_svs)[problem.sv]
        prices = np.maximum(np.nan_to_num(answer.z[:num_tvs]), 1e-100)
        yield shares, np.sqrt(prices * typical_s * typical_s.mean())
