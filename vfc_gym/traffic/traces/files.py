"""Choosing the reader for a file by its content."""

from collections.abc import Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import TextIO

from ...errors import InputError
from ...text import file_errors, open_text, without_fences
from .cells import Batch
from .delimited import text_batches
from .fcd_xml import xml_batches
from .ns2 import is_ns2, ns2_batches
from .parquet import PARQUET_SIGNATURE, parquet_batches

BLOCK_CHARS = 1 << 17
_MAX_LINE_CHARS = 1 << 20


def read_batches(path: Path) -> Generator[Batch, None, None]:
    """Stream the rows of a trace in any format."""
    with file_errors(path), path.open("rb") as file:
        is_parquet = file.read(len(PARQUET_SIGNATURE)) == PARQUET_SIGNATURE
    if is_parquet:
        yield from parquet_batches(path)
        return
    with open_text(path) as stream:
        head = stream.read(BLOCK_CHARS)
        if not head.strip():
            raise InputError(f"{path} is empty; export the trace again.")
        blocks: Iterator[str] = chain([head], iter(lambda: stream.read(BLOCK_CHARS), ""))
        if head.lstrip().startswith("<"):
            yield from xml_batches(path, blocks)
            return
        blocks = map(without_fences, _to_line_ends(path, blocks, stream))
        if without_fences(head).lstrip().startswith("<"):
            yield from xml_batches(path, blocks)
        else:
            yield from (ns2_batches if is_ns2(head) else text_batches)(path, blocks)


def _to_line_ends(path: Path, blocks: Iterator[str], stream: TextIO) -> Iterator[str]:
    """Extend each block of `stream` to the end of its last line."""
    for block in blocks:
        rest = stream.readline(_MAX_LINE_CHARS)
        if len(rest) == _MAX_LINE_CHARS:
            raise InputError(
                f"{path} is not a trace: it has a line of over {_MAX_LINE_CHARS:,} characters. "
                "A table needs a line for each vehicle and time."
            )
        yield block + rest
