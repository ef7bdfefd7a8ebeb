"""What a user's subclass of a scenario may do. The rest is refused, so that nothing vanishes."""

from dataclasses import fields, replace
from typing import Any

from ..errors import InputError

# The kernels size their arrays by these, and check no index.
_FIXED_PROPERTIES = ("lane_capacity", "link_places")


def own_members(kind: type, base: type) -> set[str]:
    """The names that `kind` defines in place of those of `base`, or beside them."""
    return {name for parent in kind.__mro__[: kind.__mro__.index(base)] for name in vars(parent)}


def check_overrides(kind: type, base: Any) -> None:
    """Refuse a fixed property's override, and a property in the place of a field."""
    for name in sorted(own_members(kind, base)):
        if name in _FIXED_PROPERTIES:
            raise InputError(
                f"{kind.__name__} overrides {name}, which must follow from the fields; "
                "set those instead."
            )
        is_computed = hasattr(getattr(kind, name, None), "__set__")
        if is_computed and any(spec.name == name for spec in fields(base)):
            raise InputError(
                f"{kind.__name__} makes the field {name} a property; give it a value instead."
            )


def check_copies(scenario: Any) -> None:
    """Sweeps and evaluations play copies of a scenario, which must not differ from it."""
    cure = "Keep Scenario's constructor, and compute values in a function that returns a scenario."
    kind = type(scenario).__name__
    try:
        again = replace(scenario)
    except TypeError as error:
        raise InputError(f"dataclasses.replace cannot copy {kind}: {error}. {cure}") from None
    for spec in fields(scenario):
        # In a list, an object is equal to itself even if it is an array.
        if spec.init and [getattr(again, spec.name)] != [getattr(scenario, spec.name)]:
            raise InputError(f"A copy of this {kind} gets another {spec.name}. {cure}")
