"""The `joint` baseline: simulated annealing over subchannel assignments."""

import math
from collections.abc import Mapping

import numpy as np

from vfc_gym import solve_optimum
from vfc_gym.envs.joint.actions import encode
from vfc_gym.envs.joint.observations import joint_slot_from_observation
from vfc_gym.envs.joint.slot import OPTIONS, JointSlot
from vfc_gym.scenario.rules import Count

from ...policy import SeededPolicy
from ..layout import lay_out
from ..moves import anneal
from ..policy import JointPolicy

_HOT, _COLD = 5e-3, 3e-4  # temperatures, as parts of the mean local time
_GREEDY_SWEEPS = 2
_CHOICES_PER_SLOT, _MOST_RUNS = 256, 32


class JointSearch(JointPolicy, SeededPolicy):
    """Anneals from the paper's rule, and keeps that rule unless the result is surely better.

    A slot with few subchannels to assign gets further runs from random assignments.

    Args:
        sweeps: How often every single move is tried. The last two take improvements only.
        seed: Of the annealing.
    """

    def __init__(self, *, sweeps: int = 16, seed: int = 0) -> None:
        self.sweeps = Count(1, 10**6)("sweeps", sweeps)
        super().__init__(seed=seed)

    def search(self, joint: JointSlot) -> np.ndarray:
        """The best assignment that annealing finds, (K, U)."""
        best, best_s, layout = joint.strongest_choices, math.inf, lay_out(joint)
        if not len(layout.pairs):
            return best
        temperatures_s, warm = np.zeros(self.sweeps), max(0, self.sweeps - _GREEDY_SWEEPS)
        temperatures_s[:warm] = np.geomspace(_HOT, _COLD, warm) * layout.local_s.mean()
        # In a small slot one move changes much, so local optima are deep, and runs are cheap.
        for run in range(np.clip(_CHOICES_PER_SLOT // best.size, 1, _MOST_RUNS)):
            start = self._rng.integers(OPTIONS, size=best.shape) if run else best
            choices, key = joint.checked_choices(start), self._rng.integers(2**64, dtype=np.uint64)
            if (total_s := anneal(layout, choices, temperatures_s, key)) < best_s:
                best, best_s = choices, total_s
        return best

    def act(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        found = self.search(joint_slot_from_observation(observation))
        # The observation only sums the weakest interferers, so judge as if all of them sent.
        worst = joint_slot_from_observation(observation, worst_case=True)
        choices = min(
            (worst.strongest_choices, found),
            key=lambda choices: solve_optimum(worst.assign(choices), deadline=False).mean_tpd_s,
        )
        return encode(worst, choices, None, self.action_mode)
