"""The environment's delay formula in torch, for gradients and for credit per task.

Entries have shape (E, 2), a CPU and a partition entry per link, or (E, 1) in allocation mode.
The local entry is 0, as the graph policy plays it: only ratios of weights matter.
"""

import torch
from torch import Tensor

from vfc_gym.envs.split.delays import DELAY_CAP

from .graph import Links
from .network import CPU, PARTITION, cpu_shares


def task_delays_s(graph: Links, entries: Tensor) -> Tensor:
    """Each task's delay, (U,), capped as in the reward."""
    shares = cpu_shares(graph, entries[:, CPU])
    speeds_hz = shares / (graph.send_s * shares + graph.compute_s)
    if entries.shape[1] == 1:
        return 1 / (1 / graph.local_s + graph.per_tv(speeds_hz))
    work = (entries[:, PARTITION] + 1) / (graph.send_s + graph.compute_s) * (shares > 0)
    link_times = work / speeds_hz.clamp(min=1e-12)
    slowest = torch.ones_like(graph.local_s).scatter_reduce(0, graph.tv, link_times, "amax")
    delays_s = slowest / (1 / graph.local_s + graph.per_tv(work))
    return torch.minimum(delays_s, DELAY_CAP * graph.local_s)
