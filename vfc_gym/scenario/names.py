"""What to tell a user who names a field that does not exist, or that is another environment's."""

from collections.abc import Collection, Iterable

from ..errors import InputError, UnknownFieldError, unknown
from .declarations import DECLARED, Declaration

# Names from other simulators, which no likeness of spelling leads to the right place.
_CURES = {
    name: cure
    for names, cure in {
        "num_servers n_servers num_edges num_edge_servers num_rsus servers": (
            "servers stand edge_spacing_m apart, or at the edge_positions_m that you list."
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
        if name in known:
            continue
        if cure := _CURES.get(name.lower()):
            raise UnknownFieldError(f"Unknown scenario option {name!r}; {cure}", name)
        raise UnknownFieldError(str(unknown("scenario option", name, known)), name)


def foreign_field(name: str, declaration: Declaration) -> InputError:
    """The error for a field that other environments read, but not that of `declaration`."""
    readers = " and ".join(env for env, other in DECLARED.items() if name in other.defaults)
    return InputError(
        f"{name} is for {readers} only; choose that environment, or leave out its fields. "
        f"{declaration.instead.get(name, '')}".strip()
    )
