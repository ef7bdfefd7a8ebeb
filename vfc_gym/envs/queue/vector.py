"""Many VFCQueue-v0 environments at once."""

from gymnasium.vector import VectorEnv

from ...forms.vector import NativeVectorEnv
from .simulator import QueueSimulator


class VFCQueueVectorEnv(NativeVectorEnv[QueueSimulator], VectorEnv):
    """What `gym.make_vec("VFCQueue-v0", num_envs=n)` returns."""

    simulator_type = QueueSimulator
