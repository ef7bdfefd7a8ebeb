"""Long tables, whose columns move to disk as they grow, so that a trace can exceed memory."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator, MutableMapping
from typing import IO

import numpy as np

from . import cache

Columns = dict[str, np.ndarray]

_MAX_BYTES_IN_MEMORY = 1 << 23
_CHUNK_ROWS = 1 << 18


class _Column:
    def __init__(self, dtype: np.dtype) -> None:
        self.dtype, self.rows = dtype, 0
        self._buffer = bytearray()
        self._file: IO[bytes] | None = None

    def append(self, values: np.ndarray) -> None:
        self._buffer.extend(values.astype(self.dtype, copy=False).tobytes())
        self.rows += len(values)
        if self._file is None and len(self._buffer) > _MAX_BYTES_IN_MEMORY:
            self._file = tempfile.TemporaryFile(dir=cache.folder())  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        if self._file is not None:
            self._file.seek(0, 2)
            self._file.write(self._buffer)
            self._file.flush()
            self._buffer.clear()

    def pad(self, rows: int) -> None:
        while self.rows < rows:
            self.append(np.full(min(rows - self.rows, _CHUNK_ROWS), np.nan))

    def view(self) -> np.ndarray:
        if self._file is None:
            return np.frombuffer(self._buffer, self.dtype)
        return np.asarray(np.memmap(self._file, self.dtype, "r+"))


class Table(MutableMapping[str, np.ndarray]):
    """Named columns of one length.

    `table[name]` is a writable view. One of a long column takes memory only for the rows that are
    touched, and only while it is held: so work in chunks, and hold few whole columns at once.
    """

    def __init__(self) -> None:
        self._columns: dict[str, _Column] = {}

    @property
    def rows(self) -> int:
        return max((column.rows for column in self._columns.values()), default=0)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name].view()

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self.put(name, [values])

    def __delitem__(self, name: str) -> None:
        del self._columns[name]

    def append(self, part: Columns) -> None:
        """Add rows. A column of floats may be left out of some parts, and is NaN there."""
        before = self.rows
        for name, values in part.items():
            column = self._columns.setdefault(name, _Column(values.dtype))
            column.pad(before)
            column.append(values)
        after = self.rows
        for column in self._columns.values():
            column.pad(after)

    def put(self, name: str, parts: Iterable[np.ndarray]) -> None:
        """Add or replace a column."""
        made = Table()
        for values in parts:
            made.append({name: values})
        self._columns |= made._columns

    def slice(self, start: int, stop: int) -> Columns:
        return {name: values[start:stop] for name, values in self.items()}

    def chunks(self) -> Iterator[Columns]:
        return (self.slice(start, start + _CHUNK_ROWS) for start in _chunk_starts(self.rows))

    def sample(self, name: str) -> np.ndarray:
        """Values from all over a column: all of them, unless it is long."""
        stride = self.rows // _CHUNK_ROWS + 1
        return np.concatenate([chunk[name][::stride].copy() for chunk in self.chunks()])

    def keep(self, rows: np.ndarray) -> None:
        """Filter by a mask, or reorder."""
        is_mask = rows.dtype == bool
        if is_mask and rows.all():
            return
        parts = [slice(start, start + _CHUNK_ROWS) for start in _chunk_starts(len(rows))]
        for name in list(self):
            values = self[name]
            self.put(name, ((values[part] if is_mask else values)[rows[part]] for part in parts))

    def order_by(self, name: str) -> np.ndarray:
        """A stable argsort of an int32 column. Keys with their rows sort in place, in less room."""
        packed = np.arange(self.rows)
        for start, chunk in zip(_chunk_starts(self.rows), self.chunks(), strict=True):
            packed[start : start + _CHUNK_ROWS] += chunk[name].astype(np.int64) << 32
        packed.sort()
        return packed.astype(np.int32)

    def counts(self, name: str, size: int) -> np.ndarray:
        """How often each whole number below `size` is in a column."""
        counts = np.zeros(size, int)
        for chunk in self.chunks():
            np.add.at(counts, chunk[name], 1)
        return counts


def distinct(parts: Iterable[np.ndarray]) -> np.ndarray:
    """The values of all parts, each once, in rising order."""
    return np.unique(np.concatenate([np.unique(part) for part in parts]))


def in_chunks(values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Where each chunk starts, and its values."""
    return ((start, values[start : start + _CHUNK_ROWS]) for start in _chunk_starts(len(values)))


def select(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def _chunk_starts(rows: int) -> range:
    return range(0, max(rows, 1), _CHUNK_ROWS)
