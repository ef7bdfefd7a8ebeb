"""What the policies for VFCJoint-v0 share."""

from collections.abc import Mapping

import numpy as np

from vfc_gym import Decision, InputError, Slot

from ..policy import Policy
from .record import RECORD


class JointPolicy(Policy):
    """Assigns subchannels. The environment's exact solver adds partition and CPU shares."""

    env_id = RECORD.id
    action_mode = "radio"

    def decide(self, slot: Slot) -> Decision:
        raise InputError(
            "This policy assigns subchannels, which a Slot has fixed already; call predict(obs) "
            'in gym.make("VFCJoint-v0", action_mode="radio").'
        )

    def act(self, observation: Mapping[str, np.ndarray]) -> np.ndarray:
        raise NotImplementedError
