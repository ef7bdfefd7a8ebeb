"""`trained` and `per_car`: a model, together with the environment as it saw it in training."""

import copy
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import NormalizeObservation, TransformObservation

from vfc_gym import InputError

from ..scoring import Scoring
from .adapters import Cars, FromVecEnv, first_of
from .calling import declared, parameters_of
from .user_code import describe

_TRAINING_ONLY = ("env", "_logger", "replay_buffer", "rollout_buffer")


class MisfitError(InputError):
    """A model's spaces are not those of the environment."""


@dataclass(frozen=True, eq=False)
class Wrapped:
    """A policy for `evaluate`, which plays `model` in the environment that `wrap` gives."""

    model: Any
    wrappers: tuple[Callable[[Any], Any], ...] = ()
    normalizer: Any = None
    is_per_car: bool = False
    max_links: int | None = None

    def wrap(self, env: gym.Env[Any, Any], scoring: Scoring) -> gym.Env[Any, Any]:
        """`env` in new wrappers, so that none remembers another episode."""
        if self.is_per_car:
            env = Cars(env, scoring.car_layout(env.unwrapped, self.max_links))
        normalizer = self.normalizer or None
        for wrapper in self.wrappers:
            try:
                env = wrapper(env)
            except (AttributeError, AssertionError, TypeError) as error:
                if _is_vec_normalize(normalizer) and _fits_observations(normalizer, env):
                    env, normalizer = _normalized(env, normalizer), None  # frames stack on top
                env = FromVecEnv.around(env, wrapper, error)
        env = _normalized(env, normalizer)
        _check_spaces(self.model, env, self.is_per_car)
        return env

    def check_normalizer(self, name: str) -> None:
        """Refuse a model that shows signs of a `VecNormalize` which it was not given."""
        if self.normalizer is None and _saw_normalized_observations(self.model):
            raise InputError(
                f"{name} was trained under VecNormalize, and would be scored without it; give it "
                "as vfc_agents.trained(model, normalizer=vec_normalize), or on the command line "
                "as module:model:normalizer=FILE.pkl. If only rewards were normalised, give False."
            )

    def __getstate__(self) -> dict[str, Any]:
        """Workers need no open log file, training environment or buffer."""
        if not _is_sb3(self.model):
            return vars(self)
        model = copy.copy(self.model)
        vars(model).update((name, None) for name in _TRAINING_ONLY if name in vars(model))
        return vars(self) | {"model": model}


def trained(
    model: Any, wrappers: Iterable[Callable[[Any], Any]] = (), normalizer: Any = None
) -> Wrapped:
    """A policy for `evaluate` that scores as playing the wrapped environment by hand would.

    Args:
        model: An object with `predict`, a function of the observation, or a torch module.
        wrappers: Those of its training, innermost first. Each is called with an environment.
        normalizer: The `VecNormalize` of its training or the path of its file, which is a pickle;
            or an environment with Gymnasium's `NormalizeObservation`. It learns nothing here.
    """
    if not (callable(model) or hasattr(model, "predict")):
        raise InputError(
            "The model must have predict(obs) or be a function of the observation; it is of type "
            f"{type(model).__name__}. If it is saved, load it first, as in PPO.load(path)."
        )
    wrappers = (wrappers,) if callable(wrappers) else tuple(wrappers or ())
    if not all(map(callable, wrappers)):
        raise InputError(
            "wrappers takes classes or functions of an environment, as in "
            "[FlattenObservation, lambda env: FrameStackObservation(env, 4)]."
        )
    return Wrapped(model, wrappers, _read_normalizer(normalizer))


def per_car(policy: Any, *, normalizer: Any = None, max_links: int | None = None) -> Wrapped:
    """A policy for `evaluate` in which each car asks `policy` about its own view.

    Views and actions are those of `vfc_gym.parallel_env(max_links=max_links)`. A recurrent
    policy has a state for each car. `policy` and `normalizer` are as for `trained`.
    """
    alone = policy if isinstance(policy, Wrapped) else trained(policy, normalizer=normalizer)
    if alone.wrappers:
        raise InputError("per_car takes no wrappers; change the view inside your function.")
    return replace(alone, is_per_car=True, max_links=max_links)


def wrapped_if_needed(policy: Any) -> Any:
    """A bare model whose spaces or masks matter is played as `trained(model)`."""
    if declared(policy, "links", "") in ("vlc", "rf"):
        return policy  # its slots are changed, which no wrapper can do
    takes_masks = "action_masks" in parameters_of(getattr(policy, "predict", policy))
    return Wrapped(policy) if takes_masks or _is_sb3(policy) else policy


def _is_sb3(model: Any) -> bool:
    base = sys.modules.get("stable_baselines3.common.base_class")
    return base is not None and isinstance(model, base.BaseAlgorithm)


def _is_vec_normalize(normalizer: Any) -> bool:
    return hasattr(type(normalizer), "normalize_obs")


def _read_normalizer(source: Any) -> Any:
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
    while not _is_vec_normalize(source) and hasattr(source, "venv"):
        source = source.venv
    if _is_vec_normalize(source):
        return source
    while "obs_rms" not in getattr(source, "__dict__", ()) and hasattr(source, "env"):
        source = source.env
    if hasattr(source, "obs_rms") and hasattr(source, "epsilon"):
        return source.obs_rms, source.epsilon
    raise InputError(
        "normalizer must be a VecNormalize, the path of its file, or an environment with "
        "Gymnasium's NormalizeObservation."
    )


def _normalized(env: gym.Env[Any, Any], normalizer: Any) -> gym.Env[Any, Any]:
    if _is_vec_normalize(normalizer):
        if not _fits_observations(normalizer, env):
            raise _misfit("normalizer", "observations", normalizer.observation_space, env)
        # Gymnasium deep-copies a wrapper's arguments, which a loaded VecNormalize does not survive.
        normalize, normalizer = normalizer.normalize_obs, None
        env = TransformObservation(env, lambda observation: normalize(observation), None)
    layers = [layer for layer in _layers(env) if isinstance(layer, NormalizeObservation)]
    if normalizer and not layers:
        layers = [env := NormalizeObservation(env)]
    for layer in layers:
        layer.update_running_mean = False
        if normalizer:
            if np.shape(normalizer[0].mean) != layer.observation_space.shape:
                raise _misfit("normalizer", "observations", normalizer[0].mean, layer)
            layer.obs_rms, layer.epsilon = normalizer
        elif layer.obs_rms.count < 1:
            raise InputError(
                "NormalizeObservation among the wrappers would start without its statistics; "
                "also give the environment that the model was trained in, as normalizer=env."
            )
    return env


def _layers(env: Any) -> Iterator[Any]:
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env


def _saw_normalized_observations(model: Any) -> bool:
    if not _is_sb3(model):
        return False
    if (normalizer := model.get_vec_normalize_env()) is not None:
        return normalizer.norm_obs
    # A loaded model still has its last observation, and only under VecNormalize the raw one too.
    if model._last_original_obs is None or model._last_obs is None:
        return model._last_original_obs is not None
    return first_of(model._last_obs) not in model.observation_space


def _fits_observations(owner: Any, env: gym.Env[Any, Any]) -> bool:
    return _shapes(owner.observation_space) == _shapes(env.observation_space)


def _check_spaces(model: Any, env: gym.Env[Any, Any], is_per_car: bool) -> None:
    """Bounds count too: a model that knew other bounds had a wrapper that is missing here."""
    for name in ("observation", "action"):
        own, offered = (getattr(owner, f"{name}_space", None) for owner in (model, env))
        if isinstance(own, gym.Space) and own != offered:
            raise _misfit("per-car model" if is_per_car else "model", f"{name}s", own, env)


def _misfit(owner: str, what: str, own: Any, env: gym.Env[Any, Any]) -> MisfitError:
    offered = env.observation_space if what == "observations" else env.action_space
    cure = "give the scenario of its training, and its wrappers as trained(model, wrappers=[...])"
    if owner.startswith("per-car"):
        cure = "give the scenario and max_links of its training"
    elif isinstance(offered, gym.spaces.Dict) and not isinstance(own, gym.spaces.Dict):
        cure += ", such as FlattenObservation; or if it plays one car, use per_car(model)"
    elif _shapes(own) == _shapes(offered):
        cure += ", with normalizer= if it had one"
    return MisfitError(f"The {owner} takes {what} {_text(own)}, not {_text(offered)}; {cure}.")


def _shapes(space: Any) -> Any:
    is_dict = isinstance(space, gym.spaces.Dict)
    return {key: part.shape for key, part in space.items()} if is_dict else space.shape


def _text(space: Any) -> str:
    if isinstance(space, gym.spaces.Dict):
        return f"as a Dict of {len(space)} keys and {gym.spaces.flatdim(space):,} numbers"
    if isinstance(space, gym.spaces.Box):
        return f"as a Box of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"
    return f"as a {type(space).__name__} of shape {space.shape}" if space.shape else f"as {space}"
