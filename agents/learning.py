"""The former names of two modules, which a stored `model.zip` still holds."""

import sys

from .split.learners import ppo, sac

sys.modules.update({f"{__name__}.ppo": ppo, f"{__name__}.sac": sac})
