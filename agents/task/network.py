"""The price network: what a task's choice will cost the tasks that come after it.

A choice's score is its own cost plus three amounts, each at a price that the network sets: the
time for which it takes a CPU, the time for which it takes a band, and a part of the cost of a
miss. Each kind of choice has a hidden layer of its own, and sees the other choices only as means,
so the same weights serve any menu.
"""

import numpy as np

from vfc_gym.envs.task.menu import CLOUD, HELPER, OWN, SERVER
from vfc_gym.envs.task.outlook import (
    BAND_WAIT,
    COMPUTE,
    COST,
    CPU_WAIT,
    DELAY,
    EXISTS,
    KIND,
    ON_TIME,
    SEND,
)
from vfc_gym.kernels import inline_kernel, kernel

from ..training.arrays import Array, Layer, Layers, Weights, library, linear, relu

# A feature x enters as (x - m) / (x + m), for its middling value m. So none is ever far off.
_MIDDLES = {
    "send_s": 0.03,
    "compute_s": 0.06,
    "band_wait_s": 0.03,
    "cpu_wait_s": 0.05,
    "cpu_taken_s": 0.06,
    "slack_s": 0.1,
    "compute_over_own": 0.5,
    "rank": 1.0,  # among the choices of its kind. Cars that keep to one rank seldom meet.
    "energy_cost_s": 0.05,
    "energy_cost_over_send": 0.02,
    "own_wait_s": 0.1,
    "helpers": 2.0,
    "helpers_wait_s": 0.1,
    "servers_wait_s": 0.05,
    "servers_band_wait_s": 0.03,
    "servers_send_s": 0.03,
    "servers_compute_over_own": 0.2,
    "deadline_s": 0.25,
    "priority": 2.0,
    "miss_cost_s": 1.0,
    "tasks_left": 10.0,
    "mean_band_wait_s": 0.03,
    "mean_server_wait_s": 0.05,
    "mean_car_wait_s": 0.1,
}
_MIDDLE = np.array(list(_MIDDLES.values()), np.float32)
FEATURES, KINDS, PRICES = len(_MIDDLES), CLOUD + 1, 3
# The row that describes a choice holds its features, its amounts, its own cost and its kind.
OWN_COST, ITS_KIND, ROW = range(FEATURES + PRICES, FEATURES + PRICES + 3)
_PART_OF_MISS, _TINY_S = 0.02, 1e-4


def price_layers(width: int) -> Layers:
    """`width` hidden units for each kind of choice."""
    return {"hidden": Layer(FEATURES, KINDS * width), "prices": Layer(KINDS * width, PRICES)}


def scores_s(weights: Weights, rows: Array) -> Array:
    """The scores, (K,), of the choices that `rows`, (K, ROW), describe."""
    hidden, xp = relu(linear(weights, "hidden", rows[:, :FEATURES])), library(rows)
    units = hidden.shape[1]
    is_own = xp.arange(units, device=rows.device) // (units // KINDS) == rows[:, ITS_KIND, None]
    prices = xp.exp(linear(weights, "prices", hidden * is_own))
    return rows[:, OWN_COST] + (prices * rows[:, FEATURES:OWN_COST]).sum(1)


@inline_kernel
def describe(rows: np.ndarray, outlook: np.ndarray, context: np.ndarray) -> None:
    """Fill those of `rows`, (C, ROW), whose choices are on time.

    Args:
        outlook: (C, columns), as `write_outlook` gives it.
        context: (7,), as `read_context` gives it.
    """
    own_s, own_wait_s = outlook[0, COMPUTE], outlook[0, CPU_WAIT]
    helpers = helper_waits_s = servers = waits_s = band_waits_s = sends_s = computes_s = 0.0
    for c in range(len(outlook)):
        kind = outlook[c, KIND] if outlook[c, EXISTS] else -1
        if kind == OWN:
            own_s = min(own_s, outlook[c, COMPUTE])
        elif kind == HELPER:
            helpers, helper_waits_s = helpers + 1, helper_waits_s + outlook[c, CPU_WAIT]
        elif kind == SERVER:
            servers, waits_s = servers + 1, waits_s + outlook[c, CPU_WAIT]
            band_waits_s += outlook[c, BAND_WAIT]
            sends_s, computes_s = sends_s + outlook[c, SEND], computes_s + outlook[c, COMPUTE]
    per_own, per_server = 1 / (own_s + _TINY_S), 1 / max(servers, 1)
    rank, last_kind = 0, -1.0
    for c in range(len(outlook)):
        if outlook[c, EXISTS]:
            rank, last_kind = rank + 1 if outlook[c, KIND] == last_kind else 0, outlook[c, KIND]
        if not outlook[c, ON_TIME]:
            continue
        row, kind, send_s, delay_s = rows[c], outlook[c, KIND], outlook[c, SEND], outlook[c, DELAY]
        # A CPU that waits for an upload serves nobody else.
        taken_s = 0.0 if kind == CLOUD else delay_s - outlook[c, CPU_WAIT]
        energy_s = max(0.0, outlook[c, COST] - context[1] * delay_s)
        row[0], row[1] = send_s, outlook[c, COMPUTE]
        row[2], row[3] = outlook[c, BAND_WAIT], outlook[c, CPU_WAIT]
        row[4], row[5] = taken_s, context[0] - delay_s
        row[6], row[7] = outlook[c, COMPUTE] * per_own, rank
        row[8], row[9] = energy_s, energy_s / (send_s + _TINY_S)
        row[10], row[11], row[12] = own_wait_s, helpers, helper_waits_s / max(helpers, 1)
        row[13], row[14] = waits_s * per_server, band_waits_s * per_server
        row[15], row[16] = sends_s * per_server, computes_s * per_server * per_own
        for i in range(FEATURES - 17):
            row[17 + i] = context[i]
        for i in range(FEATURES):
            row[i] = np.float32(2) * (row[i] - _MIDDLE[i]) / (row[i] + _MIDDLE[i])
        row[FEATURES], row[FEATURES + 1] = taken_s, send_s if kind >= SERVER else 0.0
        row[FEATURES + 2] = _PART_OF_MISS * context[2]
        row[OWN_COST], row[ITS_KIND] = outlook[c, COST], kind


@kernel
def describe_all(outlooks: np.ndarray, contexts: np.ndarray) -> np.ndarray:
    """The rows, (B, C, ROW), of B tasks. Those of choices that are not on time are 0."""
    rows = np.zeros((len(outlooks), outlooks.shape[1], ROW))
    for task in range(len(outlooks)):
        describe(rows[task], outlooks[task], contexts[task])
    return rows
