import csv
import json
import re

import numpy as np
import pytest

from vfc_agents import evaluate, load_result
from vfc_agents.results.files import save_result
from vfc_gym import InputError

NAMES = ["=1+1", "'=1+1", 'a,"b"\nc', "道路"]


@pytest.fixture
def saved(tmp_path):
    result = evaluate(dict.fromkeys(NAMES, "random"), episodes=4, task_rate_hz=0.5)
    save_result(result, tmp_path)
    return result


def test_a_saved_result_comes_back_whole(saved, tmp_path):
    for path in (tmp_path, tmp_path / "summary.json"):
        loaded = load_result(path)
        assert loaded.summary == saved.summary
        for name in NAMES:
            np.testing.assert_array_equal(loaded.slots[name], saved.slots[name])
            np.testing.assert_array_equal(loaded.task_delays_s[name], saved.task_delays_s[name])


@pytest.mark.parametrize("separator", ";\t")
def test_tables_that_a_spreadsheet_saved_read_the_same(saved, tmp_path, separator):
    for path in tmp_path.glob("*.csv"):
        header, *rows = csv.reader(path.read_text("utf-8").splitlines())
        rows = [[name, *(cell.replace(".", ",") for cell in cells)] for name, *cells in rows]
        with path.open("w", encoding="utf-16", newline="") as file:
            header = [f" {name.title()}" for name in header]
            csv.writer(file, delimiter=separator).writerows([header, *rows, [""] * len(header)])
    assert load_result(tmp_path).summary == saved.summary


def test_slots_csv_has_every_slot_and_no_formula(saved, tmp_path):
    with (tmp_path / "slots.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["policy"] for row in rows[::12]] == ["'=1+1", "''=1+1", 'a,"b"\\nc', "道路"]
    delays_s = [float(row["mean_tpd_s"]) for row in rows[:12] if row["mean_tpd_s"]]
    assert len(rows) == 48 and len(delays_s) < 12
    assert np.mean(delays_s) == pytest.approx(saved["=1+1"]["mean_tpd_s"])


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("summary.json", lambda text: text.replace('sion": 1', 'sion": 2', 1), "upgrade vfc-gym"),
        ("summary.json", lambda text: text[:100], "damaged"),
        ("summary.json", lambda text: json.dumps([1]), "damaged"),
        ("slots.csv", lambda text: text[: text.rindex("\n", 0, -1)], "do not hold the rows"),
        ("tasks.csv", lambda text: text.replace("0.", "x", 1), "tasks.csv, line 2"),
        ("tasks.csv", lambda text: re.sub(r"0\.\d+", "", text, count=1), "line 2: delay_s is ''"),
        ("tasks.csv", lambda text: re.sub(r"0\.\d+", "nan", text, count=1), "not a number"),
        ("slots.csv", lambda text: f"My results\n{text}", "line 1: this should be the header"),
    ],
)
def test_a_damaged_result_is_refused(saved, tmp_path, file, damage, message):
    (tmp_path / file).write_text(damage((tmp_path / file).read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=message):
        load_result(tmp_path)
