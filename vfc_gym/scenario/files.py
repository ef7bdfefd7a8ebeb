"""Scenarios as text: TOML files, the copy inside a result, and `name=value` settings."""

import ast
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import tomli_w

from ..errors import InputError, UnknownFieldError, unknown
from ..text import TO_ASCII, as_typed, read_text
from .declarations import DECLARED, ROAD, Declaration
from .fields import FIELDS, Scenario, changed_fields, resolved, with_settings
from .names import check_names
from .rules import Count
from .subclasses import own_members

FORMAT_VERSION = 1
_MAX_FILE_BYTES = 1_000_000
_SUITES = Path(__file__).parents[1] / "suites"
_SUITE_NAME = re.compile(r"suite-v\d+/[\w-]+")
# Stands for a user's function or object. It is a record only: loading a file runs no code.
_PYTHON_MARK = "python:"
_TOML_CURE = (
    "Write one `name = value` per line, with a decimal point in numbers, "
    "straight quotes around text and # before a title or comment."
)
_JSON_CURE = "Correct the JSON there, or write the settings as a TOML file."
_FREE_TEXT_FIELDS = ("trace", "trace_location")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# People add comments and last commas to JSON, which has neither.
_STRING_OR_JSON_EXTRA = re.compile(r'("(?:\\.|[^"\\\n])*")|//.*|,(?=(?:\s|//.*+)*+[]}])')

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str] | None


def make_scenario(source: ScenarioSource = None, /, **settings: Any) -> Scenario:
    """The scenario `source` (None for the default, or a file), changed by `settings`."""
    return _make(source, settings, None)


def scenario_for(
    declaration: Declaration, source: ScenarioSource = None, /, **settings: Any
) -> Scenario:
    """As `make_scenario`, with an environment's defaults. Another one's fields are refused."""
    return resolved(_make(source, settings, declaration), declaration)


def road_scenario(source: ScenarioSource = None, /, **settings: Any) -> Scenario:
    """The scenario of the road alone. One that an environment has taken keeps its defaults."""
    scenario = _make(source, settings, ROAD)
    return scenario if scenario.environment else resolved(scenario, ROAD)


def load_scenario(path: str | os.PathLike[str], /, **settings: Any) -> Scenario:
    """Read a TOML scenario, the one inside a run's or result's JSON file, or a suite's by name.

    A relative `trace` is looked for beside the file. `settings` override the file. A file with a
    table of fields for one environment, such as `[VFCTask-v0]`, needs `env=` too.
    """
    env = settings.pop("env", None)
    if env is None:
        return _load(path, settings, None)
    if env not in DECLARED:
        raise unknown("environment", env, DECLARED)
    return scenario_for(DECLARED[env], path, **settings)


def suite_files() -> dict[str, Path]:
    """The scenarios that come with the package, by names such as "suite-v1/small"."""
    return {f"{file.parent.name}/{file.stem}": file for file in sorted(_SUITES.glob("*/*.toml"))}


def _make(source: ScenarioSource, settings: dict[str, Any], reader: Declaration | None) -> Scenario:
    if source is None:
        return Scenario(**settings)
    if isinstance(source, Scenario):
        return with_settings(source, settings) if settings else source
    if isinstance(source, Mapping):
        return _from_stored(source, settings)
    if isinstance(source, str | os.PathLike):
        return _load(source, settings, reader)
    raise InputError(f"scenario must be a Scenario or the path of a TOML file, not {source!r}.")


def _load(
    path: str | os.PathLike[str], settings: dict[str, Any], reader: Declaration | None
) -> Scenario:
    if _SUITE_NAME.fullmatch(name := Path(path).as_posix()):
        if name not in (files := suite_files()):
            raise InputError(f"Unknown scenario {name!r}; choose from {', '.join(files)}.")
        path = files[name]
    content = read_text(path, max_bytes=_MAX_FILE_BYTES)
    try:
        stored = _read_by(reader, _parse(as_typed(content)))
        if isinstance(stored.get("trace"), str) and stored["trace"]:
            stored["trace"] = str(Path(path).parent / stored["trace"])
        return _from_stored(stored, settings)
    except InputError as error:
        if isinstance(error, UnknownFieldError) and error.name in settings:
            raise
        raise InputError(f"{path}: {error}") from None


def _read_by(reader: Declaration | None, stored: dict[str, Any]) -> dict[str, Any]:
    """The fields at the top of a file, and over them those in the table of that environment."""
    names = {declaration.name.lower(): declaration.name for declaration in DECLARED.values()}
    titles = [key for key, value in stored.items() if isinstance(value, dict) and "-v" in key]
    own: dict[str, Any] = {}
    for title in titles:
        if title not in names:
            raise InputError(f"a table may be for {', '.join(names.values())}, but not {title}.")
        if reader is None:
            raise InputError(f"it has fields for {names[title]} only; say which env=... is meant.")
        table = _tidy(stored.pop(title))
        check_names(table, FIELDS)
        if names[title] == reader.name:
            own = table
    return stored | own


def _parse(content: str) -> dict[str, Any]:
    if not content.strip():
        raise InputError("the file is empty; write one `name = value` per line.")
    is_json = content.lstrip().startswith(("{", "//"))
    try:
        if is_json:
            document = json.loads(
                _STRING_OR_JSON_EXTRA.sub(r"\1", content), object_pairs_hook=_once
            )
        else:
            document = tomllib.loads(content)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{error}. {_JSON_CURE if is_json else _TOML_CURE}") from None
    if not isinstance(document, dict):
        raise InputError("the JSON must be an object of names and values.")
    title = next((name for name in document if name.lower() == "scenario"), None)
    if isinstance(document.get(title), dict):
        document = document.pop(title) | ({} if is_json else document)
    return _tidy(document)


def _tidy(document: Mapping[str, Any]) -> dict[str, Any]:
    stored = _once((_plain(name).lower(), value) for name, value in document.items())
    return {name: v if name in _FREE_TEXT_FIELDS else _meant(v) for name, v in stored.items()}


def _once(options: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for name, value in options:
        if name in found:
            raise InputError(f"{name} is given twice; keep one.")
        found[name] = value
    return found


def _plain(text: str) -> str:
    return text.translate(TO_ASCII).strip()


def _meant(value: Any) -> Any:
    """The value, with numbers for those in quotes."""
    if isinstance(value, list):
        return [_meant(part) for part in value]
    if not isinstance(value, str):
        return value
    text = _plain(value)
    if not _NUMBER.fullmatch(text):
        return text
    return int(text) if text.isdigit() and len(text) < 20 else float(text)


def _from_stored(stored: Mapping[str, Any], settings: Mapping[str, Any]) -> Scenario:
    values = {**stored, **settings}
    version = values.pop("format_version", FORMAT_VERSION)
    Count(1, 10**6)("format_version", version)
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r}, but this release reads {FORMAT_VERSION}; "
            "upgrade vfc-gym."
        )
    if subclass := values.pop("subclass", None):
        raise InputError(
            f"this scenario was of the class {str(subclass).removeprefix(_PYTHON_MARK)}, and a "
            "file never loads code; make it again in Python and pass it as scenario=..."
        )
    for name, value in values.items():
        if isinstance(value, str) and value.startswith(_PYTHON_MARK):
            raise InputError(
                f"{name} was the Python object {value.removeprefix(_PYTHON_MARK)}, and a file "
                f"never loads code; pass it again as {name}=... or --set {name}=module:attribute."
            )
    return Scenario(**values)


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Plain values for JSON or TOML, which `make_scenario` takes back."""
    stored: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if _changes_behaviour(type(scenario)):
        stored["subclass"] = _record(type(scenario))
    changed = changed_fields(scenario)
    for spec in fields(scenario):
        name, value = spec.name, getattr(scenario, spec.name)
        if value is None or (name == "road_length_m" and name not in scenario.set_fields):
            continue
        is_addition = name in FIELDS and FIELDS[name].metadata["is_addition"]
        if is_addition and name not in changed:
            continue
        stored[name] = str(Path(value).resolve()) if name == "trace" else _plain_value(value)
    return stored


def _plain_value(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain_value(part) for part in value]
    return value if isinstance(value, str | int | float) else _record(value)


def _record(value: Any) -> str:
    named = value if hasattr(value, "__qualname__") else type(value)
    return f"{_PYTHON_MARK}{named.__module__}:{named.__qualname__}"


def _changes_behaviour(kind: type[Scenario]) -> bool:
    """Whether a subclass does more than set fields, so that their values do not describe it."""
    return "task_chances" in own_members(kind, Scenario) or len(fields(kind)) > len(FIELDS)


def scenario_to_toml(scenario: Scenario) -> str:
    """The text of a file that `load_scenario` reads back."""
    return tomli_w.dumps(scenario_to_dict(scenario))


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split a command line's `name=value`: `cpu_hz=1e9`, `cpu_hz=1e9,3e9`, `weather=rain`."""
    name, equals, value = (part.strip() for part in setting.partition("="))
    if not equals or not value:
        raise InputError(f"The setting {setting!r} must have the form name=value.")
    check_names([name], FIELDS)
    if value.lower() == "none":
        return name, None
    if name in _FREE_TEXT_FIELDS:
        return name, value
    if re.match(r"[\[(]\s*[\[(]|.*[\])]\s*,", value):  # a list of lists
        try:
            return name, ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError, RecursionError):
            raise InputError(f"Write {name} = {value} as numbers, like [[1,2],[3,4]].") from None
    parts = [part.strip() for part in value.strip("[]()").removesuffix(",").split(",")]
    if any(re.fullmatch(r"0\d\d", part) for part in parts[1:]):
        raise InputError(f"Write {name} = {value} without thousands separators.")
    try:
        numbers = [int(part) if part.lstrip("-").isdigit() else float(part) for part in parts]
    except ValueError:
        return name, value.strip("\"'")
    return name, numbers[0] if len(numbers) == 1 else tuple(numbers)
