"""Many VFC-v0 environments at once."""

import numpy as np
from gymnasium.vector import VectorEnv

from ...forms.vector import NativeVectorEnv
from .optimum import batch_optimum_s
from .simulator import SplitSimulator


class VFCVectorEnv(NativeVectorEnv[SplitSimulator], VectorEnv):
    """What `gym.make_vec("VFC-v0", num_envs=n)` returns."""

    simulator_type = SplitSimulator

    def optimal_mean_tpd_s(self) -> np.ndarray:
        """`solve_optimum` of each present slot, without the deadline, (num_envs,); 0 if no task."""
        self._require_reset()
        simulator = self._simulator
        return batch_optimum_s(simulator.loads, simulator.places, simulator.threads)
