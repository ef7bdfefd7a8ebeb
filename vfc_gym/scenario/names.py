"""What to tell a user who names a field that does not exist, or that is another environment's."""

import difflib
from collections.abc import Collection, Iterable

from ..errors import InputError, UnknownFieldError
from .declarations import DECLARED, Declaration

_MAX_SUGGESTIONS = 5
_LEAST_LIKENESS = 0.8

# Names from other simulators, which no likeness of spelling leads to the right place.
_CURES = {
    name: cure
    for names, cure in {
        "num_servers n_servers num_edges num_edge_servers num_rsus servers": (
            "in {with_servers}, servers stand edge_spacing_m apart, or at the edge_positions_m "
            "that you list."
        ),
        "num_envs n_envs": "for several environments at once, use gym.make_vec(id, num_envs=...).",
        "num_cars cars num_agents n_agents num_users num_devices": "did you mean 'num_vehicles'?",
        "task_size data_size": "did you mean 'task_bits'?",
        "arrival_rate num_tasks": "task_rate_hz sets how often a car gets a task.",
        "max_steps episode_length horizon num_slots": "did you mean 'episode_slots'?",
        "seed": "give the seed to reset(seed=...), or to a command as --seed.",
    }.items()
    for name in names.split()
}


def check_names(names: Iterable[str], known: Collection[str]) -> None:
    """Refuse a name that is not among the `known` fields."""
    for name in names:
        if name not in known:
            raise UnknownFieldError(f"Unknown scenario option {name!r}; {_cure(name, known)}", name)


def _cure(name: str, known: Collection[str]) -> str:
    """Suggest the fields that hold all the name's words, or one that is a slip of the pen away."""
    name = name.lower().replace("-", "_")
    if name in _CURES:
        return _CURES[name].format(with_servers=_readers("edge_spacing_m"))
    alike = [field for field in known if set(name.split("_")) <= set(field.split("_"))]
    if not 1 <= len(alike) <= _MAX_SUGGESTIONS:
        alike = difflib.get_close_matches(name, known, n=1, cutoff=_LEAST_LIKENESS)
    if alike:
        return f"did you mean {' or '.join(map(repr, alike))}?"
    return "help(vfc_gym.Scenario) lists the fields."


def _readers(name: str) -> str:
    return " and ".join(env for env, other in DECLARED.items() if name in other.defaults)


def foreign_field(name: str, declaration: Declaration) -> InputError:
    """The error for a field that other environments read, but not that of `declaration`."""
    return InputError(
        f"{name} is for {_readers(name)} only; choose that environment, or leave out its fields. "
        f"{declaration.instead.get(name, '')}".strip()
    )
