"""Asking a policy of any kind for its next decision or action."""

import inspect
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from ..policy import Policy


class Caller:
    """Calls one policy with what its signature asks for, and hands its state back to it.

    Attributes:
        is_recurrent: Whether it has ever returned a state, and so must see every slot.
        time_s: Spent in the policy's own calls since this was last set to 0.
    """

    def __init__(self, policy: Any, *, decides: bool = False, is_per_car: bool = False) -> None:
        self.policy, self.decides, self._is_per_car = policy, decides, is_per_car
        self._function = policy.decide if decides else getattr(policy, "predict", policy)
        self._parameters = {} if decides else parameters_of(self._function)
        self.takes_masks = "action_masks" in self._parameters
        self._takes_tensors = is_instance(self._function, "torch.nn", "Module")
        self._states: dict[int, Any] = {}
        self.is_recurrent, self.time_s = False, 0.0

    def restart(self) -> None:
        """Begin an episode."""
        self._states, self.time_s = {}, 0.0

    def ask(self, seen: Any, env: Any = None) -> Any:
        """The reply to a problem or an observation of `env`. For cars, a row for each."""
        space, mask = env and env.action_space, None
        has_choices = env and not isinstance(space, gym.spaces.Box)
        if self.takes_masks and has_choices and env.has_wrapper_attr("action_masks"):
            mask = np.array(env.get_wrapper_attr("action_masks")())
        if not self._is_per_car:
            return self._call(0, seen, mask, space)
        each = [None] * len(seen) if mask is None else mask.reshape(len(seen), -1)
        return [self._call(car, view, each[car], space) for car, view in enumerate(seen)]

    def timed(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call `function` on the policy's time."""
        start_s = time.perf_counter()
        reply = function(*arguments, **keywords)
        self.time_s += time.perf_counter() - start_s
        return reply

    def _call(self, car: int, seen: Any, mask: np.ndarray | None, space: Any) -> Any:
        offered = {"deterministic": True, "episode_start": np.array([car not in self._states])}
        offered |= {"state": self._states.get(car), "action_masks": mask}
        keywords = {name: value for name, value in offered.items() if name in self._parameters}
        if keywords.get("state", 0) is None and self._parameters["state"].default is not _EMPTY:
            del keywords["state"]  # the policy's own default is its first state
        if self._takes_tensors:
            seen = _tensors(seen, next(self._function.parameters(), None))
        reply, state = self.timed(self._function, seen, **keywords), None
        if isinstance(reply, tuple) and len(reply) == 2 and self._has_state(*reply, space):
            reply, state = reply
        self._states[car] = state
        self.is_recurrent |= state is not None and "state" in self._parameters
        return _plain(reply)

    def _has_state(self, first: Any, second: Any, space: Any) -> bool:
        """Whether a pair is an action and a state, and not an action of two entries."""
        if self._is_per_car or "state" in self._parameters or second is None:
            return True
        is_scalar = isinstance(space, gym.spaces.Discrete)
        return is_scalar or (not isinstance(space, gym.spaces.Tuple) and np.ndim(_plain(first)) > 0)


_EMPTY = inspect.Parameter.empty


def parameters_of(function: Any) -> dict[str, inspect.Parameter]:
    """Those after the first, which takes the observation whatever its name."""
    try:
        return dict(list(inspect.signature(function).parameters.items())[1:])
    except (TypeError, ValueError):
        return {}  # a compiled function has no signature


def declared(policy: Any, attribute: str, default: str) -> str:
    """A text that a policy says of itself. A user's object may use the name for something else."""
    value = getattr(policy, attribute, None)
    return value if isinstance(value, str) else default


def can_decide(policy: Any) -> bool:
    """Whether it has a `decide` of its own: a subclass of `Policy` may write only `act`."""
    return hasattr(policy, "decide") and getattr(policy.decide, "__func__", 0) is not Policy.decide


def is_instance(value: Any, module: str, class_name: str) -> bool:
    """`isinstance` for a library that is slow to import, or may be missing."""
    return issubclass(type(value), getattr(sys.modules.get(module), class_name, ()))


def owner_of(policy: Any) -> Any:
    """The object of a bound method, such as `model.predict`, or else the policy itself."""
    return policy.__self__ if inspect.ismethod(policy) else policy


@contextmanager
def in_eval_mode(policy: Any) -> Iterator[None]:
    """Switch off dropout and the like in the torch modules that a policy is or holds."""
    owner = owner_of(policy)
    held = [owner, *getattr(owner, "__dict__", {}).values()]
    networks = [each for each in held if is_instance(each, "torch.nn", "Module")]
    before = [(module, module.training) for network in networks for module in network.modules()]
    for network in networks:
        network.eval()
    try:
        yield
    finally:
        for module, was_training in before:
            module.training = was_training


def _tensors(seen: Any, weight: Any) -> Any:
    """On the device of the network's `weight`."""
    if isinstance(seen, Mapping):
        return {key: _tensors(part, weight) for key, part in seen.items()}
    return sys.modules["torch"].as_tensor(seen, device=getattr(weight, "device", None))


def _plain(reply: Any) -> Any:
    return reply.detach().cpu().numpy() if hasattr(reply, "detach") else reply
