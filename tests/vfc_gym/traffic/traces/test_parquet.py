"""Parquet's own types."""

import datetime
import math
import uuid

import pytest

from vfc_gym.errors import InputError

arrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")
UUID = uuid.UUID("123e4567-e89b-12d3-a456-426614174000")


@pytest.fixture
def load_columns(load):
    def load_columns(**columns):
        sink = arrow.BufferOutputStream()
        parquet.write_table(
            arrow.table({"id": ["a"] * 2, "x": [0, 9], "y": [0, 0]} | columns), sink
        )
        return load(sink.getvalue().to_pybytes())

    return load_columns


@pytest.mark.parametrize(
    ("ids", "name"),
    [
        (arrow.array([UUID.bytes] * 2, arrow.binary(16)), str(UUID)),
        (arrow.array([UUID.bytes] * 2, getattr(arrow, "uuid", lambda: None)()), str(UUID)),
        (arrow.array(["bus"] * 2).dictionary_encode(), "bus"),
        ([7.0, 7.0], "7"),
    ],
)
def test_ids(load_columns, ids, name):
    assert load_columns(time=[0, 1], id=ids).at(0.5).ids == (name,)


@pytest.mark.parametrize("missing", [math.nan, None])
def test_a_missing_id_is_no_vehicle(load_columns, missing):
    with pytest.raises(InputError, match=r"row 2: id = .* is missing"):
        load_columns(time=[0, 1], id=[7.0, missing])
    empty_frame = load_columns(time=[0, 1], id=[7.0, missing], x=[0, missing], heading=[0, 0])
    assert len(empty_frame.at(1)) == 0


@pytest.mark.parametrize("name", ["time", "timestamp_ms"])
@pytest.mark.parametrize(
    "times",
    [
        arrow.array([0, 500], arrow.duration("ms")),
        arrow.array([0, 5 * 10**8], arrow.duration("ns")),
        arrow.array([0, 5 * 10**8], arrow.timestamp("ns", "UTC")),
        [datetime.time(8), datetime.time(8, 0, 0, 500_000)],
    ],
)
def test_a_typed_time_has_its_own_unit(load_columns, name, times):
    assert load_columns(**{name: times}).duration_s == 0.5


def test_a_column_of_lists_is_named(load_columns):
    with pytest.raises(InputError, match="x has the type list"):
        load_columns(time=[0, 1], x=[[0], [9]])
