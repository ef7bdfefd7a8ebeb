"""Lets the site read docstrings in which several names share an entry, as in "x_m, y_m: ..."."""

import re

import griffe

_SHARED_NAMES = re.compile(r"(?m)^ +\w+(, \w+)+(?=:)")


class SharedEntries(griffe.Extension):
    """Griffe takes whatever follows a name's first plain space for its type."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = _SHARED_NAMES.sub(
                lambda names: names[0].replace(", ", ",\N{EN SPACE}"), obj.docstring.value
            )
