"""The one place that opens and decodes users' files, however they were saved."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from .errors import InputError, MissingFileError

_HEAD_BYTES = 1024
_GZIP_SIGNATURE = b"\x1f\x8b"
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it or save it as text",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as text",
    b"BZh91AY": "compressed with bzip2; unpack it or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it or use gzip",
    b"version https://git-lfs": "only a pointer; fetch the file with Git LFS (git lfs pull)",
    b"<!DOCTYPE html": "a web page; download the raw file that it shows",
}
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_MAX_CONTROL_SHARE = 0.02
_FENCE = re.compile(r"^[ \t]*(?:```|~~~)[`~]*[ \t]*[\w-]*[ \t]*$", re.MULTILINE)
_STRING_OR_OTHER = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[^\0-\x7f]""")
# What web pages, word processors and East Asian keyboards put in place of ASCII. Unicode's own
# normal form would go too far: it turns 10³ into 103.
TO_ASCII = str.maketrans(
    {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict(zip("−“”„‘’", '-"""\'\'', strict=True))
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(__name__, _as_windows_1252)


def read_text(path: str | os.PathLike[str], *, max_bytes: int) -> str:
    """The whole text of a small file, as `open_text` decodes it, less any Markdown fence.

    `max_bytes` limits the text as UTF-8, after any unpacking.
    """
    with open_text(path) as stream:
        text = stream.read(max_bytes + 1)
    if len(text.encode()) > max_bytes:
        raise InputError(
            f"{path} is larger than the limit of {max_bytes:,} bytes; is it the right file?"
        )
    return without_fences(text)


def without_fences(text: str) -> str:
    """Empty the lines that fence code in Markdown. The others keep their numbers."""
    return _FENCE.sub("", text) if "```" in text or "~~~" in text else text


def as_typed(source: str) -> str:
    """TOML, JSON or XML with ASCII for its look-alikes, except inside strings."""
    if source.isascii():
        return source
    return _STRING_OR_OTHER.sub(lambda found: found[1] or found[0].translate(TO_ASCII), source)


@contextmanager
def open_text(path: str | os.PathLike[str]) -> Iterator[TextIO]:
    """Stream a text file, gzipped or not, with every line ending turned into a line feed.

    It may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or XML in the encoding
    that it declares. Bytes that are not UTF-8 are read as Windows-1252: under another code page
    names get wrong letters, but stay distinct, and numbers are the same in all. Whatever goes
    wrong while the stream is read becomes an `InputError`.
    """
    with _open_unpacked(path) as raw:
        encoding = _encoding(path, raw.peek(_HEAD_BYTES)[:_HEAD_BYTES])
        errors = __name__ if encoding.lower().startswith("utf-8") else "strict"
        try:
            with io.TextIOWrapper(raw, encoding, errors) as stream:
                yield stream
        except UnicodeError:
            raise InputError(
                f"{path}, line {_first_undecodable_line(path, encoding)}: this is not valid "
                f"{encoding.upper()} text. The file may be in another encoding, or cut short; "
                "save it with the UTF-8 encoding."
            ) from None


@contextmanager
def file_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to read `path` into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise MissingFileError(f"There is no file {path}; check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"{path} is a truncated or damaged gzip file; copy or export it again."
        ) from None
    except OSError as error:
        if os.path.isdir(path):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
            raise InputError(f"{path} is a folder; name a file in it.") from None
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


@contextmanager
def _open_unpacked(path: str | os.PathLike[str]) -> Iterator[io.BufferedReader]:
    with file_errors(path), ExitStack() as stack:
        raw = stack.enter_context(Path(path).open("rb"))
        if raw.peek(_HEAD_BYTES).startswith(_GZIP_SIGNATURE):
            yield stack.enter_context(gzip.GzipFile(fileobj=raw))  # type: ignore[arg-type]
        else:
            yield raw


def _encoding(path: str | os.PathLike[str], head: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    for signature, description in _CONTAINERS.items():
        if head.lstrip().startswith(signature):
            raise InputError(f"{path} is {description}.")
    if len(_CONTROL_BYTES.findall(head)) > _MAX_CONTROL_SHARE * len(head):
        return _wide_encoding(path, head)
    if declared := _DECLARED_ENCODING.match(head):
        return _declared_encoding(path, declared[1].decode())
    return "utf-8"


def _wide_encoding(path: str | os.PathLike[str], head: bytes) -> str:
    """UTF-16 or UTF-32 without a mark: the one in which the head reads as mostly ASCII."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        ascii_part = text.encode("ascii", "ignore")
        if 2 * len(ascii_part) > len(text) and not _CONTROL_BYTES.search(ascii_part):
            return encoding
    raise InputError(f"{path} is a binary file, not text; is it the right file?")


def _declared_encoding(path: str | os.PathLike[str], name: str) -> str:
    try:
        is_ascii_based = "<".encode(name) == b"<"
    except (LookupError, UnicodeError):
        raise InputError(
            f"{path}, line 1: unknown encoding {name!r}; save the file as UTF-8."
        ) from None
    # We have just read the declaration as ASCII, so one that says UTF-16 is out of date.
    return name if is_ascii_based else "utf-8"


def _first_undecodable_line(path: str | os.PathLike[str], encoding: str) -> int:
    """Read the file again: decoding runs ahead of the reader, so the error has no line."""
    line = 1
    with _open_unpacked(path) as raw, io.TextIOWrapper(raw, encoding, "replace") as stream:
        while block := stream.read(1 << 16):
            valid, marker, _ = block.partition("\N{REPLACEMENT CHARACTER}")
            line += valid.count("\n")
            if marker:
                break
    return line
