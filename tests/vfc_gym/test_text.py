import bz2
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vfc_gym.errors import InputError, MissingFileError
from vfc_gym.text import as_typed, read_text

TEXT = 'weather = "rain"\n# Straße, 道路\nnum_vehicles = 60\n'


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file.toml"

    def read(content, max_bytes=10**6):
        path.write_bytes(content)
        return read_text(path, max_bytes=max_bytes)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_unicode_form_reads_the_same_gzipped_or_not(read, encoding, mark, newline):
    content = (mark + TEXT.replace("\n", newline)).encode(encoding)
    assert read(content) == read(gzip.compress(content)) == TEXT


@pytest.mark.parametrize(("declared", "actual"), [("ISO-8859-1", "latin-1"), ("UTF-16", "utf-8")])
def test_xml_is_read_in_its_declared_encoding_unless_that_is_impossible(read, declared, actual):
    text = f'<?xml version="1.0" encoding="{declared}"?><road name="Straße"/>'
    assert read(text.encode(actual)) == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"\n\n<!DOCTYPE html>", "web page"),
        (TEXT.encode("utf-16")[:-1], "line 3: .*UTF-16.*cut short"),
        (b'<?xml version="1.0" encoding="klingon"?>', "unknown encoding 'klingon'"),
        (gzip.compress(TEXT.encode())[:-12], "truncated"),
        (bz2.compress(TEXT.encode()), "bzip2"),
        (b"PK\x03\x04\x14\x00", "Excel"),
        (bytes(range(256)), "binary"),
    ],
    ids=["lfs", "html", "half a character", "declared", "gzip", "bzip2", "xlsx", "binary"],
)
def test_a_file_that_cannot_be_decoded_names_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"file.toml.*{cause}"):
        read(content)


def test_a_windows_code_page_is_read_wherever_it_first_shows(read):
    text = "a = 1\n" * 30_000 + "# Straße, 5 €, café"
    assert read(text.encode("cp1252")) == text


@pytest.mark.parametrize("code_page", ["cp1250", "cp1251", "gbk", "shift_jis"])
def test_names_in_other_code_pages_stay_distinct(read, code_page):
    names = [c for c in "ŤťŁłЃЏЮг道路車线" if c.encode(code_page, "ignore")]
    rows = read("".join(f"{name},1.5\n" for name in names).encode(code_page)).split("\n")[:-1]
    assert len(set(rows)) == len(names) > 1
    assert all(row.endswith(",1.5") for row in rows)


def test_a_fence_goes_and_lines_keep_their_numbers(read):
    assert read(f"```toml\n{TEXT}```\n".encode()) == f"\n{TEXT}\n"


def test_look_alikes_are_mended_only_outside_strings():
    assert as_typed('a\u00a0＝ [−１, 10³, “b”, "（１）"]') == 'a = [-1, 10³, "b", "（１）"]'


def test_the_size_limit_applies_after_unpacking(read):
    assert read(b"a" * 100, max_bytes=100) == "a" * 100
    with pytest.raises(InputError, match="limit of 100 bytes"):
        read(gzip.compress(b"a" * 101), max_bytes=100)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(MissingFileError, match="nowhere"):
        read_text(tmp_path / "nowhere", max_bytes=1)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, max_bytes=1)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(start=st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"a\0b\0"]), rest=st.binary())
def test_any_bytes_give_text_or_a_message(read, start, rest):
    try:
        assert "\r" not in read(start + rest)
    except InputError as error:
        assert "file.toml" in str(error)
