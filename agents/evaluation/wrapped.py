"""`trained` and `per_car`: a model, together with the environment as it saw it in training."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from vfc_gym.errors import InputError, require_extra

from ..policy import Policy
from ..scoring import Scoring
from .adapters import FromVecEnv
from .calling import declared, owner_of, parameters_of
from .normalizers import (
    fits,
    is_sb3,
    is_sb3_policy,
    is_vec_normalize,
    normalized,
    picklable,
    read_normalizer,
    shapes,
)
from .user_code import describe

Wrappers = Iterable[Callable[[Any], Any]]

_TRAINING_ONLY = ("env", "_logger", "replay_buffer", "rollout_buffer", "_vec_normalize_env")


@dataclass(frozen=True, eq=False)
class Wrapped:
    """A policy for `evaluate`, which plays `model` in the environment that `wrap` gives."""

    model: Any
    wrappers: tuple[Callable[[Any], Any], ...] = ()
    normalizer: Any = None
    is_per_car: bool = False
    max_links: int | None = None

    def cars(self, env: gym.Env[Any, Any], scoring: Scoring) -> gym.Env[Any, Any]:
        """`env` with a row for each car, if the model plays one car."""
        return scoring.cars(env, self.max_links) if self.is_per_car else env

    def wrap(self, env: gym.Env[Any, Any], scoring: Scoring) -> gym.Env[Any, Any]:
        """`env` in new wrappers, so that none remembers another episode."""
        env, normalizer = self.cars(env, scoring), self.normalizer or None
        if self.is_per_car and self.wrappers:
            require_extra("multiagent", "per_car with wrappers", "pettingzoo")
            from .teams import InTeamWrappers

            return normalized(InTeamWrappers(env, self.wrappers), normalizer)
        for wrapper in self.wrappers:
            try:
                env = wrapper(env)
            except Exception as error:
                # A function hides its wrapper's type. Those for a VecEnv first ask for its size.
                if getattr(error, "name", None) != "num_envs":
                    raise InputError(
                        f"A wrapper raised {describe(error)}; give each as a function of the "
                        "environment alone, innermost first, and the action_mode of the training."
                    ) from error
                if is_vec_normalize(normalizer) and fits(normalizer, env):
                    env, normalizer = normalized(env, normalizer), None  # frames stack on top
                env = FromVecEnv(env, wrapper)
        return normalized(env, normalizer)

    def __getstate__(self) -> dict[str, Any]:
        """Workers need no open log file, training environment or buffer."""
        model = self.model
        if is_sb3(model):
            model = copy.copy(model)
            vars(model).update((name, None) for name in _TRAINING_ONLY if name in vars(model))
        return vars(self) | {"model": model, "normalizer": picklable(self.normalizer)}


def trained(model: Any, wrappers: Wrappers = (), normalizer: Any = None) -> Wrapped:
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
    return Wrapped(model, wrappers, read_normalizer(normalizer))


def per_car(
    policy: Any, *, normalizer: Any = None, max_links: int | None = None, wrappers: Wrappers = ()
) -> Wrapped:
    """A policy for `evaluate` in which each car asks `policy` about its own view.

    Views and actions are those of `vfc_gym.parallel_env(max_links=max_links)` inside `wrappers`,
    such as SuperSuit's `frame_stack_v1`, innermost first. A recurrent policy has a state for each
    car. `policy` and `normalizer` are as for `trained`.
    """
    inner = policy if isinstance(policy, Wrapped) else Wrapped(policy)
    outer = trained(inner.model, wrappers, normalizer)
    normalizer = inner.normalizer if normalizer is None else outer.normalizer
    return Wrapped(inner.model, inner.wrappers + outer.wrappers, normalizer, True, max_links)


def wrapped_if_needed(policy: Any) -> Any:
    """A bare model whose spaces or masks matter is played as `trained(model)`."""
    if declared(policy, "links", "") in ("vlc", "rf"):
        return policy  # its slots are changed, which no wrapper can do
    if isinstance(policy, Policy) and policy.is_per_car:
        return Wrapped(policy, is_per_car=True)
    if getattr(policy, "plays_one_car", False) is True:
        return per_car(policy)
    takes_masks = "action_masks" in parameters_of(getattr(policy, "predict", policy))
    owner = owner_of(policy)
    return Wrapped(policy) if takes_masks or is_sb3(owner) or is_sb3_policy(owner) else policy


def check_spaces(wrapped: Wrapped, env: gym.Env[Any, Any]) -> None:
    """Bounds count too: a model that knew other bounds had a wrapper that is missing in `env`."""
    for what in ("observation", "action"):
        own, offered = (getattr(one, f"{what}_space", None) for one in (wrapped.model, env))
        if not isinstance(own, gym.Space) or own == offered:
            continue
        cure = "the scenario of its training, and its wrappers as trained(model, wrappers=[...])"
        if wrapped.is_per_car:
            cure = "the scenario, wrappers and max_links of its training"
        elif isinstance(offered, gym.spaces.Dict) and not isinstance(own, gym.spaces.Dict):
            cure += ", such as FlattenObservation; or if it plays one car, use per_car(model)"
        elif shapes(own) == shapes(offered):
            cure += ", with normalizer= if it had one"
        model = "per-car model" if wrapped.is_per_car else "model"
        raise InputError(
            f"The {model} takes {what}s {_text(own)}, not {_text(offered)}; give {cure}."
        )


def _text(space: Any) -> str:
    if isinstance(space, gym.spaces.Dict):
        return f"as a Dict of {len(space)} keys and {gym.spaces.flatdim(space):,} numbers"
    if isinstance(space, gym.spaces.Box):
        return f"as a Box of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"
    return f"as a {type(space).__name__} of shape {space.shape}" if space.shape else f"as {space}"
