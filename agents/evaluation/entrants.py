"""A policy that is ready to play: which environment it plays, how it is asked, what it knows."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from vfc_gym import InputError

from ..policy import FUTURE, LEARNINGS, NOT_STATED, OWN_LINKS, WHOLE_ROAD, Policy
from ..record import Record, record_of, records
from .calling import Caller, can_decide, declared, owner_of
from .named_policies import NamedPolicy
from .normalizers import is_sb3, is_sb3_policy
from .wrapped import Wrapped


class Entrant:
    """A policy in the environment of `record`.

    Attributes:
        sees, learning: What the table says of it. `learning` is empty if it was not trained.
        curve: The steps and the held-out scores that it declares; empty if it declares none.
        needs_env: Whether it steps an environment, or answers slots that were drawn for all.
        may_change_env: Whether a user's code has a hand in it, so that each episode gets a new one.
    """

    def __init__(self, named: NamedPolicy, evaluated: Record) -> None:
        policy = named.build(evaluated.id)
        self.is_reference, self._is_made_here = named.is_reference, not named.is_users_code
        self.wrapped = policy if isinstance(policy, Wrapped) else None
        policy = self.wrapped.model if self.wrapped else policy
        self.record = _home(named.name, policy, evaluated)
        is_per_car = bool(self.wrapped and self.wrapped.is_per_car)
        decides = not self.wrapped and self.record.scoring.takes_decisions and can_decide(policy)
        self.caller = Caller(policy, decides=decides, is_per_car=is_per_car)
        self._own_mode = declared(policy, "action_mode", "")
        is_ours = type(policy).__module__.startswith("vfc_agents.")
        self.sees = OWN_LINKS if is_per_car else WHOLE_ROAD
        if hasattr(policy, "foresee"):
            self.sees = FUTURE
        elif is_ours and not is_per_car:
            self.sees = declared(policy, "sees", WHOLE_ROAD)  # a user's claim is not checkable
        self.learning = declared(policy, "learning", "") if is_ours else _learning(policy)
        self.curve = _curve(named.name, policy, bool(evaluated.scoring.reference))
        has_shortcut = self.record.scoring.independent_slots is not None
        self.needs_env = bool(self.wrapped) or self.sees == FUTURE or not has_shortcut
        self.may_change_env = bool(
            (self.wrapped and self.wrapped.wrappers)
            or (self.sees == FUTURE and not is_ours)
            or not self.record.package
        )

    def usual_mode(self, scenario: Any) -> str:
        """The action mode that it declares, or else the scenario's."""
        scoring, own = self.record.scoring, self._own_mode
        modes = scoring.action_modes
        given = scenario.action_mode if scoring.has_slots else modes[0]
        if self.caller.decides:
            # A decision suits every mode, so the first is no wish. Drawn slots score it exactly.
            wishes = [own if own != modes[0] else "", "" if scoring.independent_slots else given]
        else:
            wishes = [own, "discrete" if self.caller.takes_masks else "", given]
        return next((mode for mode in wishes if mode in modes), modes[0])

    def enter(self, mode: str) -> None:
        """Tell a baseline that was given by name the action mode, as a user would by hand."""
        if self._is_made_here and self.caller.decides and self.needs_env:
            self.caller.policy.action_mode = mode


def _learning(policy: Any) -> str:
    """Of a user's policy we know only what it declares, or what its library is for."""
    owner = owner_of(policy)
    kind = declared(
        owner, "learning", LEARNINGS[0] if is_sb3(owner) or is_sb3_policy(owner) else ""
    )
    return kind if kind in LEARNINGS else "" if kind == "none" else NOT_STATED


def _curve(name: str, policy: Any, has_gaps: bool) -> list[list[float]]:
    """A user's learning curve: `held_out_gaps`, or with no reference `held_out_costs`."""
    attribute = "held_out_gaps" if has_gaps else "held_out_costs"
    if (given := getattr(owner_of(policy), attribute, None)) is None:
        return []
    with suppress(TypeError, ValueError):
        points = np.array(sorted(given.items()) if isinstance(given, Mapping) else [], float)
        if points.ndim == 2 and np.isfinite(points).all():
            return points.T.tolist()
    raise InputError(
        f"{attribute} of {name} must be a dict from training steps to finite numbers, as in "
        "{0: 0.5, 10_000: 0.1}, with at least one entry."
    )


def _home(name: str, policy: Any, evaluated: Record) -> Record:
    """The environment that a policy plays. One with `decide` knows the extended one's slots."""
    knows_slots = isinstance(policy, Policy) or hasattr(policy, "decide")
    home = declared(policy, "env_id", evaluated.ids[-1] if knows_slots else evaluated.id)
    if home in evaluated.ids:
        return record_of(home)
    if home in records() and evaluated.package:
        raise InputError(f"{name} is a policy for {home}; add --env {home}.")
    return record_of(evaluated.ids[-1]) if knows_slots else evaluated
