"""The former name of `single`, which saved `EnvSpec`s still hold."""

from .single import VFCJointEnv as VFCJointEnv
