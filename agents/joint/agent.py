"""The trained network as a policy for VFCJoint-v0."""

import numpy as np

from vfc_gym.envs.joint.actions import encode
from vfc_gym.envs.joint.observations import joint_slot_from_observation

from ..policy import Observation
from ..training.agent import NetworkAgent, Notes
from ..training.arrays import Shapes, shapes_of
from ..training.config import RunConfig
from .graph import make_graph, to_choices
from .layout import lay_out
from .network import log_chances, network_layers
from .policy import JointPolicy


class JointAgent(NetworkAgent, JointPolicy):
    """Takes each subchannel's likeliest option. It serves any number of cars and subchannels."""

    @classmethod
    def shapes(cls, config: RunConfig, notes: Notes) -> Shapes:
        return shapes_of(network_layers(config.width, config.rounds))

    def act(self, observation: Observation) -> np.ndarray:
        joint = joint_slot_from_observation(observation)
        choices, layout = joint.strongest_choices, lay_out(joint)
        if len(layout.pairs):
            options = log_chances(self.weights, make_graph([layout])).argmax(1)
            (choices,) = to_choices([layout], options)
        return encode(joint, choices, None, self.action_mode)
