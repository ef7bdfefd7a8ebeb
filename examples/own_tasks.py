"""Your own tasks: any object with `reset` and `step`. This one replays a workload from a CSV file.

python examples/own_tasks.py [workload.csv]
From the command line: python evaluate.py --set arrivals=examples.own_tasks:workload
"""

import codecs
import csv
import math
import sys
from pathlib import Path

import numpy as np

import vfc_agents
import vfc_gym

COLUMNS = ("time_s", "car", "bits")


def read_rows(path: Path) -> list[tuple[float, str, float]]:
    """Each task's time, car and size. Spreadsheets differ in encoding, separator and decimals."""
    data = path.read_bytes()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(text.splitlines(), delimiter=separator, skipinitialspace=True)
    lines = ([cell.strip() for cell in cells] for cells in reader if "".join(cells).strip())
    header, rows = [name.lower() for name in next(lines, [])], []
    if not set(COLUMNS) <= set(header):
        raise vfc_gym.InputError(f"{path} needs the columns {COLUMNS} in UTF-8; it has {header}.")
    for cells in lines:
        try:
            time_s, car, bits = map(dict(zip(header, cells, strict=True)).__getitem__, COLUMNS)
            rows.append((float(time_s.replace(",", ".")), car, int(bits.removesuffix(".0"))))
            is_wrong = not (0 <= rows[-1][0] < math.inf and rows[-1][2] > 0)
        except ValueError:
            is_wrong = True
        if is_wrong:
            cure = "give a time from 0, a car, and whole bits without thousands separators"
            raise vfc_gym.InputError(f"{path}, line {reader.line_num}: {cure}, not {cells}.")
    if not rows:
        raise vfc_gym.InputError(f"{path} has no tasks below its header.")
    return sorted(rows)


class Workload:
    """Each task arrives in the first slot that begins at or after its time.

    A car is named by its id, which on the ring road is a number from 0. A car gets at most one
    task in a slot, so tasks that fall into the same slot are joined.
    """

    def __init__(self, path: Path) -> None:
        self.rows = read_rows(path)

    def reset(self, rng: np.random.Generator) -> None:
        self.played = 0  # A random workload would keep `rng`, and draw only from it.

    def step(self, time_s: float, vehicles: vfc_gym.Vehicles) -> vfc_gym.Tasks:
        bits = dict.fromkeys(map(str, vehicles.ids), 0)
        while self.played < len(self.rows) and self.rows[self.played][0] <= time_s + 1e-9:
            due_s, car, size = self.rows[self.played]
            if car not in bits:
                raise vfc_gym.InputError(f"Car {car} has a task at {due_s} s, but is not there.")
            bits[car] += size
            self.played += 1
        return vfc_gym.Tasks(bits=list(bits.values()))


workload = Workload(Path(__file__).with_name("workload.csv"))

if __name__ == "__main__":
    arrivals = Workload(Path(sys.argv[1])) if sys.argv[1:] else workload
    result = vfc_agents.evaluate(["local", "optimal"], arrivals=arrivals, episodes=3)
    for name in result.policies:
        print(f"{name}: {1e3 * result[name]['mean_tpd_s']:.2f} ms")
