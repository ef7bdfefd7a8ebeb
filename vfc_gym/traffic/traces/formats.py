"""The trace formats, and how a header tells them apart."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...errors import InputError

FOOT_M = 0.3048
DEGREE_RAD = math.pi / 180


@dataclass(frozen=True, eq=False)
class Format:
    """The conventions of a family of files.

    Attributes:
        columns: For each role, the names that its column may have, the preferred one first.
        unit_m: The unit of length, where the file names none.
        at_front_bumper: Whether a position is the middle of the front bumper, or the centre.
        road_heading_rad: The heading to assume where nothing in the file shows one.
        not_vehicles: A pattern for the types that are left out, as `normal` spells them.
        ids_are_numbers: Whether "1,000" and "1000.0" are the id 1000.
    """

    name: str
    columns: Mapping[str, tuple[str, ...]]
    unit_m: float = 1.0
    at_front_bumper: bool = False
    road_heading_rad: float = 0.0
    not_vehicles: str = "(?!)"
    ids_are_numbers: bool = False


_SUMO_ATTRIBUTES = ("id", "x", "y", "angle", "speed", "length", "width", "type", "lane", "edge")

SUMO = Format(
    "SUMO FCD",
    # SUMO names the columns after the first road user that it writes, who may be on foot.
    {"time": ("timestep_time", "data_timestep", "time", "timestep")}
    | {
        "heading" if name == "angle" else name: (f"vehicle_{name}", name, f"person_{name}")
        for name in _SUMO_ATTRIBUTES
    },
    at_front_bumper=True,
    not_vehicles="default(ped|container)type",
)
NGSIM = Format(
    "NGSIM",
    {
        "time": ("global_time",),
        "frame": ("frame_id",),
        "id": ("vehicle_id", "id"),
        "x": ("local_x",),
        "y": ("local_y",),
        "speed": ("v_vel",),
        "length": ("v_length", "v_len"),
        "width": ("v_width", "v_wid"),
        "location": ("location",),
    },
    unit_m=FOOT_M,
    at_front_bumper=True,
    road_heading_rad=math.pi / 2,
    ids_are_numbers=True,
)
PLAIN = Format(
    "plain CSV",
    {
        "time": ("time", "timestamp"),
        "id": ("id", "vehicle_id", "track_id"),
        "x": ("x", "lon", "longitude"),
        "y": ("y", "lat", "latitude"),
        "heading": ("heading", "psi_rad"),
        "speed": ("speed",),
        "vx": ("vx", "x_velocity"),
        "vy": ("vy", "y_velocity"),
        "length": ("length",),
        "width": ("width",),
        "type": (
            *("object_type", "agent_type", "object_class", "obj_type", "category_name"),
            *("class", "category", "type", "label"),
        ),
    },
    # As Argoverse, Waymo, nuScenes, inD and INTERACTION name them. A motorcycle is a vehicle.
    not_vehicles=(
        ".*pedestrian.*|(type)?(ped|person|people|human|walker|(bi)?cyclist|bike)s?"
        "|(riderless|vehicle)?bicycle|static(object.*)?|movableobject.*|background|construction"
    ),
)
INTERACTION = Format(
    "INTERACTION",
    {**PLAIN.columns, "location": ("case_id",)},
    not_vehicles=PLAIN.not_vehicles,
    ids_are_numbers=True,
)
HIGHD = Format(
    "highD",
    {**PLAIN.columns, "frame": ("frame",), "length": ("width",), "width": ("height",)},
    not_vehicles=PLAIN.not_vehicles,
    ids_are_numbers=True,
)
TEXT_ROLES = frozenset({"id", "type", "lane", "edge", "location"})

# NGSIM's text files have no header. Freeways have 18 columns, streets 24; both start like this.
NGSIM_TEXT_WIDTHS = (18, 24)
NGSIM_TEXT_HEADER = (
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y"),
    *("Global_X", "Global_Y", "v_Length", "v_Width", "v_Class", "v_Vel"),
)


def _spelt(units: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in units.items() for name in names.split()}


_TIMES = _spelt({"s sec second seconds": 1, "ms msec milliseconds": 1e-3, "us μs": 1e-6})
_TIMES |= _spelt({"ns": 1e-9, "min minutes": 60, "h hours": 3600})
_LENGTHS = _spelt({"m metre metres meter meters": 1, "cm": 0.01, "mm": 1e-3, "km": 1e3})
_LENGTHS |= _spelt({"ft feet": FOOT_M})
_SPEEDS = _spelt({"ms mps ms1": 1, "kmh kph kmph": 1 / 3.6, "mph": 0.44704, "fts fps": FOOT_M})
_DEGREES = "deg degree degrees"
_POSITIONS = _LENGTHS | _spelt({_DEGREES: 1})
# For each role, the units that a header may name, in SI units.
_UNITS: Mapping[str, Mapping[str, float]] = {
    "time": _TIMES,
    "heading": _spelt({"rad radian radians": 1, _DEGREES: DEGREE_RAD}),
    **dict.fromkeys(("x", "y"), _POSITIONS),
    **dict.fromkeys(("length", "width"), _LENGTHS),
    **dict.fromkeys(("speed", "vx", "vy"), _SPEEDS),
}


def normal(name: str) -> str:
    """'Vehicle ID', 'VehicleID' and 'vehicle_id' are one name, and so are 'x [m]' and 'x_m'."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower().replace("°", "deg"))


def _spellings(format: Format, role: str) -> dict[str, str]:
    """Every header that a role may have, the preferred one first, and the unit that it names."""
    units = ("", *_UNITS.get(role, ()))
    return {normal(name) + unit: unit for name in format.columns[role] for unit in units}


_SPELLINGS = {
    format: {role: _spellings(format, role) for role in format.columns}
    for format in (SUMO, NGSIM, PLAIN, INTERACTION, HIGHD)
}
_KNOWN_NAMES = {name for roles in _SPELLINGS.values() for each in roles.values() for name in each}
_NGSIM_ONLY = {name for role in ("time", "x", "y") for name in _SPELLINGS[NGSIM][role]}
_SUMO_ONLY = {"timesteptime", "datatimestep", "vehiclex", "vehicley", "vehicleangle", "angle"}


@dataclass(frozen=True)
class Layout:
    """One file's format, and for each role that it has, its place in the header and any unit."""

    format: Format
    header: Sequence[str]
    places: Mapping[str, int]
    units: Mapping[str, str] = field(default_factory=dict)

    def name(self, role: str) -> str:
        return self.header[self.places[role]].strip()

    def scale(self, role: str) -> float:
        """What turns a column into SI units."""
        if unit := self.units.get(role):
            return _UNITS[role][unit]
        if role == "heading":
            return DEGREE_RAD if self.format is SUMO else 1.0
        if role == "time":
            return 1e-3 if self.format is NGSIM else 1.0
        return self.format.unit_m if role in _UNITS else 1.0

    def is_in(self, role: str, unit: str) -> bool:
        return _UNITS.get(role, {}).get(normal(unit)) == self.scale(role)

    @property
    def in_degrees(self) -> bool | None:
        """Whether x and y are longitude and latitude; None if the header does not say."""
        if unit := self.units.get("x"):
            return unit not in _LENGTHS
        if self.format in (NGSIM, HIGHD):
            return False
        return normal(self.name("x")).startswith("lon") or None

    def with_units(self, row: Sequence[str], where: str) -> "Layout | None":
        """The layout under a row of units; None if `row` is something else."""
        cells = {role: row[i] for role, i in self.places.items() if role in _UNITS and i < len(row)}
        units = {role: normal(cell) for role, cell in cells.items() if normal(cell)}
        if any(re.match(r"\W*\d", cell) for cell in cells.values()) or len(cells) < 2:
            return None
        if units.get("time") in ("hhmmss", "utc"):
            del units["time"]
        for role, unit in units.items():
            if unit not in _UNITS[role]:
                raise InputError(
                    f"{where}: {self.name(role)} = {cells[role][:40]!r} is neither a number nor a "
                    f"unit that is known, such as {next(iter(_UNITS[role]))}; correct the row."
                )
            if _UNITS[role][unit] != _UNITS[role][self.units.get(role) or unit]:
                raise InputError(f"{where}: {self.name(role)} is given two units; keep one.")
        return replace(self, units={**self.units, **units})


def count_known(header: Sequence[str]) -> int:
    """How many of these names are columns of some format."""
    return len(_KNOWN_NAMES.intersection(map(normal, header)))


def recognise(header: Sequence[str], where: str) -> Layout:
    """The layout that `header` describes. `where` names the file and line, for messages."""
    names = [normal(name) for name in header]
    format = _format(set(names))
    places, units = {}, {}
    for role, spellings in _SPELLINGS[format].items():
        if name := next((choice for choice in spellings if choice in names), None):
            places[role], units[role] = names.index(name), spellings[name]
            if names.count(name) > 1:
                twice = header[places[role]].strip()
                raise InputError(f"{where}: the column {twice} appears twice; remove one.")

    required = ("frame" if "frame" in places else "time", "id", "x", "y")
    if missing := [format.columns[role][0] for role in required if role not in places]:
        needed = ", ".join(format.columns[role][0] for role in required)
        raise InputError(
            f"{where}: missing column {' and '.join(missing)}. A {format.name} trace needs "
            f"{needed}; add or rename columns (found: {', '.join(header)[:200]})."
        )
    return Layout(format, header, places, units)


def _format(names: set[str]) -> Format:
    if names & _NGSIM_ONLY:
        return NGSIM
    has_heading = any(name.startswith("heading") for name in names)
    if not has_heading and (names & _SUMO_ONLY or names >= {"pos", "lane"}):
        return SUMO
    is_box = names >= {"width", "height"} and "length" not in names
    has_only_frames = "frame" in names and names.isdisjoint(_SPELLINGS[PLAIN]["time"])
    if is_box and (has_only_frames or "xvelocity" in names):
        return HIGHD
    return INTERACTION if names >= {"trackid", "agenttype"} else PLAIN
