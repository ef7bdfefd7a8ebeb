"""Many VFCJoint-v0 environments at once."""

from gymnasium.vector import VectorEnv

from ..split.vector import VFCVectorEnv
from .simulator import JointSimulator


class VFCJointVectorEnv(VFCVectorEnv, VectorEnv):
    """What `gym.make_vec("VFCJoint-v0", num_envs=n)` returns. `slots` follow the paper's rule."""

    simulator_type = JointSimulator
