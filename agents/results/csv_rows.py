"""Reading a result's CSV files back, also after a spreadsheet has sorted and saved them."""

import csv
import math
from pathlib import Path

from vfc_gym import InputError
from vfc_gym.text import open_text

Rows = dict[str, list[tuple[float, ...]]]


def read_rows(path: Path, columns: tuple[str, ...]) -> Rows:
    """Each policy's `columns`, in order of run, episode and slot."""
    rows: Rows = {}
    wanted = ("episode", "slot", *map(str.lower, columns))
    with open_text(path) as stream:
        first_line = stream.readline()
        separator = max(",;\t", key=first_line.count)
        names = [name.strip().strip('"').lower() for name in first_line.split(separator)]
        reader = csv.DictReader(stream, names, restval="", delimiter=separator)
        try:
            if missing := [name for name in ("policy", *wanted) if name not in names]:
                raise ValueError(f"this should be the header, with the column {missing[0]}")
            for row in reader:
                if any(row[name].strip() for name in wanted):
                    run = _number(row, "run", separator) if "run" in names else 0
                    cells = run, *(_number(row, name, separator) for name in wanted)
                    rows.setdefault(row["policy"].strip(), []).append(cells)
        except (ValueError, csv.Error) as error:
            raise InputError(
                f"{path}, line {reader.line_num + 1}: {error}; restore the file or evaluate again."
            ) from None
    return {
        name: [cells[3:] for cells in sorted(found, key=lambda cells: cells[:3])]
        for name, found in rows.items()
    }


def _number(row: dict[str, str], column: str, separator: str) -> float:
    text = row[column].strip()
    if not text and row.get("num_tasks", "").strip() == "0":
        return 0.0
    try:
        number = float(text if separator == "," else text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{column} is {text!r}, not a number")
    return number
