"""Tables in Parquet, read a batch at a time."""

import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, require_extra
from .cells import Batch
from .formats import TEXT_ROLES, recognise

PARQUET_SIGNATURE = b"PAR1"
_BATCH_ROWS = 1 << 16


def parquet_batches(path: Path) -> Iterator[Batch]:
    require_extra("parquet", f"Reading the Parquet file {path}", "pyarrow")
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            layout = recognise(file.schema_arrow.names, str(path))
            names = {role: layout.header[place] for role, place in layout.places.items()}
            done = 0
            for part in file.iter_batches(_BATCH_ROWS, columns=list(names.values())):
                cells = {
                    role: _cells(part[name], role, f"{path}: {name}")
                    for role, name in names.items()
                }
                yield Batch(path, layout, done + 1 + np.arange(len(part)), cells, line_word="row")
                done += len(part)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(
            f"{path} is a truncated or damaged Parquet file; export it again, and let the "
            f"writer finish. ({' '.join(str(error).split())})"
        ) from None


def _cells(column: Any, role: str, where: str) -> list[str] | np.ndarray:
    import pyarrow
    from pyarrow import types

    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    column = getattr(column, "storage", column)  # What an extension type, such as UUID, holds.
    kind = column.type
    is_number = types.is_floating(kind) or types.is_integer(kind)
    if (is_number and role not in TEXT_ROLES) or (types.is_duration(kind) and role == "time"):
        return column.to_numpy(zero_copy_only=False)
    if kind == pyarrow.binary(16):
        return [str(uuid.UUID(bytes=cell)) if cell else "" for cell in column.to_pylist()]
    try:
        return column.cast("string").fill_null("").to_pylist()
    except pyarrow.ArrowException:
        raise InputError(f"{where} has the type {kind}; store it as numbers or text.") from None
