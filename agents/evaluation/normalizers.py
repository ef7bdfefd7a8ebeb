"""The statistics by which a model's observations were normalised in training."""

import os
import pickle
import warnings
from pathlib import Path
from typing import Any

import gymnasium as gym
from gymnasium.wrappers import NormalizeObservation, TransformObservation

from vfc_gym import InputError

from .adapters import first_of
from .calling import is_instance, owner_of
from .user_code import describe

_CURE = (
    "give it as vfc_agents.trained(model, normalizer=vec_normalize), or on the command line as "
    "module:model:normalizer=FILE.pkl. If its observations were not normalised, give False."
)


def is_sb3(model: Any) -> bool:
    """Whether it is one of Stable-Baselines3's algorithms."""
    return is_instance(model, "stable_baselines3.common.base_class", "BaseAlgorithm")


def is_sb3_policy(model: Any) -> bool:
    """Whether it is the `policy` of such an algorithm."""
    return is_instance(model, "stable_baselines3.common.policies", "BasePolicy")


def is_vec_normalize(normalizer: Any) -> bool:
    return hasattr(type(normalizer), "normalize_obs")


def read_normalizer(source: Any) -> Any:
    """A `VecNormalize`, Gymnasium's running statistics with their epsilon, False or None."""
    if isinstance(source, str | os.PathLike):
        try:
            source = pickle.loads(Path(source).expanduser().read_bytes())
        except Exception as error:
            raise InputError(
                f"Cannot read the normalizer {source} ({describe(error)}); name the file that "
                "VecNormalize.save wrote."
            ) from None
    if source is None or source is False:
        return source
    while not is_vec_normalize(source) and hasattr(source, "venv"):
        source = source.venv
    if is_vec_normalize(source):
        return source
    while "obs_rms" not in getattr(source, "__dict__", ()) and hasattr(source, "env"):
        source = source.env
    if hasattr(source, "obs_rms") and hasattr(source, "epsilon"):
        return source.obs_rms, source.epsilon
    raise InputError(
        "normalizer must be a VecNormalize, the path of its file, or an environment with "
        "Gymnasium's NormalizeObservation."
    )


def picklable(normalizer: Any) -> Any:
    """To be pickled, a `VecNormalize` deletes attributes that one from a file does not have."""
    if not is_vec_normalize(normalizer):
        return normalizer
    twin = object.__new__(type(normalizer))
    vars(twin).update(dict.fromkeys(("venv", "class_attributes", "returns")) | vars(normalizer))
    return twin


def fits(normalizer: Any, env: gym.Env[Any, Any]) -> bool:
    """Whether its statistics have the shapes of the environment's observations."""
    if is_vec_normalize(normalizer):
        return shapes(normalizer.observation_space) == shapes(env.observation_space)
    return normalizer[0].mean.shape == env.observation_space.shape


def shapes(space: Any) -> Any:
    is_dict = isinstance(space, gym.spaces.Dict)
    return {key: part.shape for key, part in space.items()} if is_dict else space.shape


def normalized(env: Any, normalizer: Any) -> gym.Env[Any, Any]:
    """`env` with the normalizer's statistics, and with every `NormalizeObservation` frozen."""
    if is_vec_normalize(normalizer):
        _require_fit(normalizer, env)
        # Gymnasium deep-copies a wrapper's arguments, which a loaded VecNormalize does not survive.
        normalize, normalizer = normalizer.normalize_obs, None
        env = TransformObservation(env, lambda observation: normalize(observation), None)
    layers, layer = [], env
    while isinstance(layer, gym.Wrapper):
        layers += [layer] if isinstance(layer, NormalizeObservation) else []
        layer = layer.env
    if normalizer and not layers:
        layers = [env := NormalizeObservation(env)]
    for layer in layers:
        layer.update_running_mean = False
        if normalizer:
            _require_fit(normalizer, layer)
            layer.obs_rms, layer.epsilon = normalizer
        elif layer.obs_rms.count < 1:
            raise InputError(
                "NormalizeObservation among the wrappers would start without its statistics; "
                "also give the environment that the model was trained in, as normalizer=env."
            )
    return env


def check_normalizer(name: str, model: Any, normalizer: Any) -> None:
    """Refuse a model that shows signs of a `VecNormalize` which it was not given."""
    if normalizer is not None:
        return
    if is_sb3_policy(model := owner_of(model)):  # only its algorithm has the signs
        doubt = f"Nothing tells whether {name} was trained under VecNormalize. If so, {_CURE}"
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    if is_sb3(model) and _saw_normalized_observations(model):
        raise InputError(
            f"{name} was trained under VecNormalize, and would be scored without it; {_CURE}"
        )


def _saw_normalized_observations(model: Any) -> bool:
    if (normalizer := model.get_vec_normalize_env()) is not None:
        return normalizer.norm_obs
    if model._last_original_obs is None:
        return False
    # A loaded model has its last observation, unless it was given an environment. One that learns
    # on policy has the raw observation too only if it was under VecNormalize.
    was_under_one, space = not hasattr(model, "replay_buffer"), model.observation_space
    if model._last_obs is None:
        return was_under_one
    flat: Any = gym.spaces.flatten_space(space)
    hides_it = flat.low.max() < 0  # normalised observations may lie in such a space
    return first_of(model._last_obs) not in space or (was_under_one and hides_it)


def _require_fit(normalizer: Any, env: gym.Env[Any, Any]) -> None:
    if not fits(normalizer, env):
        raise InputError(
            f"The normalizer does not take observations of shape {shapes(env.observation_space)}; "
            "give the scenario of its training, and its wrappers as trained(model, wrappers=[...])."
        )
