"""Policies by name. Each module is imported when asked for, as cvxpy and torch load slowly."""

import inspect
import json
import os
from pathlib import Path
from typing import Any

from vfc_gym.envs import observed_env
from vfc_gym.errors import InputError, MissingFileError, unknown
from vfc_gym.text import read_text

from .policy import Policy, SeededPolicy
from .record import POLICY_NAMES, Record, owners_of, record_of
from .training.agent import load_run


def make(
    name_or_run_folder: str | os.PathLike[str], /, *, env: str | None = None, **options: Any
) -> Policy:
    """The policy of that name, or the one that a training run saved in that folder.

    A name wins over a folder of the same name; write "./rbmm" for the folder. `env` chooses among
    environments that share a name. Without it, the first that was registered is meant.
    `options` are the policy's own, as in `make("pso", evaluations=500)`.

    Raises:
        InputError: The name, the folder, an option or its value is not known.
    """
    source = name_or_run_folder
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a policy's name or folder, not {type(source).__name__}.")
    if isinstance(source, str) and source in POLICY_NAMES:
        record = _owner(source, env)
        policy = _call(record, record.policies[source], source, (), options)
        if env is None and record.package and len(owners_of(source)) > 1:
            policy.predict = _PredictAsNamesake(policy, source, options)  # type: ignore[method-assign]
        return policy
    folder = Path(source).expanduser()
    if (folder / "config.json").is_file():
        record = record_of(_env_id(folder / "config.json"))
        return _call(record, load_run, str(source), (folder,), options)
    if os.path.exists(source) or str(source) != folder.name:  # noqa: PTH110 (Path("") exists)
        raise MissingFileError(
            f"{str(source)!r} holds no config.json; give the folder of a training run."
        )
    raise unknown("policy", str(source), POLICY_NAMES)


class _PredictAsNamesake:
    """Released programs show `make("local")` the observations of either of two environments."""

    def __init__(self, policy: Policy, name: str, options: dict[str, Any]) -> None:
        self._first, self._name, self._options = policy, name, options
        self._made = {policy.env_id: policy}

    def __call__(self, observation: Any, *args: Any, **kwargs: Any) -> Any:
        env = observed_env(observation)
        if env not in [owner.id for owner in owners_of(self._name)]:
            env = self._first.env_id
        if env not in self._made:
            self._made[env] = make(self._name, env=env, **self._options)
        policy = self._made[env]
        if isinstance(policy, SeededPolicy) and isinstance(self._first, SeededPolicy):
            policy._rng = self._first._rng  # so that `reseed` reaches it
        return type(policy).predict(policy, observation, *args, **kwargs)


def _owner(name: str, env: str | None) -> Record:
    owners = owners_of(name)
    for owner in owners:
        if env is None or owner.id in record_of(env).ids:
            return owner
    raise InputError(f"{name} is a policy for {owners[0].id}; add --env {owners[0].id}.")


def _env_id(config_file: Path) -> object:
    try:
        config = json.loads(read_text(config_file, max_bytes=2**24))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{config_file}, line {error.lineno}: {error.msg}; restore the file or train again."
        ) from None
    return config.get("env") if isinstance(config, dict) else None


def _call(
    record: Record, maker: Any, name: str, args: tuple[Path, ...], options: dict[str, Any]
) -> Policy:
    """Call a maker, refusing an option that it does not take."""
    if record.package and isinstance(maker, str):
        module, attribute = maker.split(":")
        maker = getattr(record.module(module), attribute)
    elif not (args or isinstance(maker, type)):
        maker = lambda given=maker, /: given  # noqa: E731 (a user's policy is made already)
    parameters = list(inspect.signature(maker).parameters.values())[len(args) :]
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        known = [each.name for each in parameters if each.kind != each.POSITIONAL_ONLY]
        for option in options:
            if not known:
                raise InputError(f"{name} takes no options; leave {option} out.")
            if option not in known:
                raise unknown(f"{name} option", option, known)
    policy = maker(*args, **options)
    if record.package:
        policy.env_id = record.id
    return policy
