"""How an environment says what can be trained on it: `TRAINING` in its `learners/__init__.py`.

Classes are named as "module:attribute" within this package, since torch loads slowly.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Method(NamedTuple):
    """What `--algo` and `--policy` select. `steps` has a default budget for each action mode."""

    algo: str
    policy: str
    learner: str
    steps: Mapping[str, int]


@dataclass(frozen=True, kw_only=True)
class Training:
    """An environment's ways to train.

    Attributes:
        methods: Flags that are left out are those of the first method that suits the others.
        held_out: A class that is made from a `RunConfig`, and has `gap(policy)`.
        run_name: That of a new run's folder.
        settings: Scenario fields that training sets unless --set does.
    """

    methods: tuple[Method, ...]
    held_out: str
    run_name: str = "{algo}"
    settings: Mapping[str, Any] = field(default_factory=dict)
