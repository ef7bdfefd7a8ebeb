"""The cars' own views as a graph, so that the price network can decide for each car by itself.

Each view becomes a star: the car in the centre, linked to its own copy of every node that it sees.
The stars are not linked to each other, so no car learns anything of another's view.
"""

from typing import NamedTuple

import numpy as np

from vfc_gym import InputError
from vfc_gym.envs.queue.constants import Constants
from vfc_gym.envs.queue.observations import CONSTANT_UNITS
from vfc_gym.envs.queue.views import COLUMNS
from vfc_gym.forms.observations import CPU_UNIT_HZ, RATE_UNIT_BPS, TASK_UNIT_BITS, from_level

from .graph import Graph, make_links, make_nodes

_SHARED = 1 + len(CONSTANT_UNITS)  # a view ends with the time left, and the constants


class Stars(NamedTuple):
    """V views of R rows each: the car itself, then its links to other cars, then its uplink.

    A row that is in use is live. It gives a node, and but for the first row also a link.
    """

    graph: Graph
    backlog: np.ndarray  # (M,)
    is_live: np.ndarray  # (V, R)
    centres: np.ndarray  # (V,) the node of each view's own car
    is_outward: np.ndarray  # (E,) whether that car is the link's sender


def make_stars(views: np.ndarray) -> Stars:
    """The graph of `views`, (V, size)."""
    rows, rest = divmod(views.shape[-1] - _SHARED, len(COLUMNS))
    fits = views.ndim == 2 and rest == 0 and rows >= 2 and np.isfinite(views).all()
    if not (fits and (views[:, -_SHARED:] >= 0).all() and views[:, 1 - _SHARED :][:, :3].all()):
        raise InputError(
            'Expected a car\'s view from parallel_env(env="VFCQueue-v0"); pass it unnormalised.'
        )
    tables = views[:, :-_SHARED].reshape(len(views), rows, -1).astype(float)
    is_live = (tables[..., COLUMNS.index("link_rate")] > 0) | (np.arange(rows) == 0)
    view, row = is_live.nonzero()
    seen = dict(zip(COLUMNS, tables[is_live].T, strict=True))
    shared = from_level(views[:, -_SHARED:].astype(float), np.array([1, *CONSTANT_UNITS]))[view].T
    constants, is_car = Constants(*shared[1:]), row < rows - 1
    cpu_hz = CPU_UNIT_HZ * 10 ** seen["cpu_speed"]
    nodes = make_nodes(constants, cpu_hz, is_car, seen["task_mask"], shared[0].round())

    centres, far = np.flatnonzero(row == 0), np.flatnonzero(row)
    own = centres[view[far]]
    is_outward = (seen["task_mask"][own] > 0) | ~is_car[far]
    ends = np.where(is_outward, own, far), np.where(is_outward, far, own)
    rate_bps = from_level(seen["link_rate"][far], RATE_UNIT_BPS)
    links = make_links(Constants(*shared[1:, far]), nodes, *ends, rate_bps)
    backlog = from_level(seen["backlog"], TASK_UNIT_BITS) / constants.mean_task_bits
    return Stars(Graph(nodes, links), backlog.astype("f4"), is_live, centres, is_outward)
