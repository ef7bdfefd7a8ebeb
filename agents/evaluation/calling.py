"""Asking a policy of any kind for its next decision or action."""

import inspect
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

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
        torch = sys.modules.get("torch")
        self._torch = torch if torch and isinstance(self._function, torch.nn.Module) else None
        self._states: dict[int, Any] = {}
        self.is_recurrent, self.time_s = False, 0.0

    def restart(self) -> None:
        """Begin an episode."""
        self._states, self.time_s = {}, 0.0

    def ask(self, seen: Any, masks: Callable[[], np.ndarray | None] = lambda: None) -> Any:
        """The reply to a slot or an observation. For cars, both have a row for each."""
        mask = masks() if "action_masks" in self._parameters else None
        if not self._is_per_car:
            return self._call(0, seen, mask)
        each = [None] * len(seen) if mask is None else mask.reshape(len(seen), -1)
        return [self._call(car, view, each[car]) for car, view in enumerate(seen)]

    def timed(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call `function` on the policy's time."""
        start_s = time.perf_counter()
        reply = function(*arguments, **keywords)
        self.time_s += time.perf_counter() - start_s
        return reply

    def _call(self, car: int, seen: Any, mask: np.ndarray | None) -> Any:
        offered = {"deterministic": True, "episode_start": np.array([car not in self._states])}
        offered |= {"state": self._states.get(car), "action_masks": mask}
        keywords = {name: value for name, value in offered.items() if name in self._parameters}
        if keywords.get("state", 0) is None and self._parameters["state"].default is not _EMPTY:
            del keywords["state"]  # the policy's own default is its first state
        if self._torch and not isinstance(seen, Mapping):
            seen = self._torch.as_tensor(seen)
        reply, state = self.timed(self._function, seen, **keywords), None
        is_pair = isinstance(reply, tuple) and len(reply) == 2
        if is_pair and (
            self._is_per_car or "state" in self._parameters or np.ndim(_plain(reply[0]))
        ):
            reply, state = reply
        self._states[car] = state
        self.is_recurrent |= state is not None and "state" in self._parameters
        return _plain(reply)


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


def _plain(reply: Any) -> Any:
    return reply.detach().cpu().numpy() if hasattr(reply, "detach") else reply
