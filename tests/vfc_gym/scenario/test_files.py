import json
import math

import pytest

from vfc_gym import InputError, Scenario, load_scenario
from vfc_gym.scenario import make_scenario, parse_setting, scenario_to_dict, scenario_to_toml
from vfc_gym.scenario.rules import UnitWarning

TEXT = '# Föhn\nnum_vehicles = 60\n\nslot_s = 0.05\nweather = "rain"\ncpu_hz = [1e9, 3e9]\n'
MEANT = Scenario(num_vehicles=60, slot_s=0.05, weather="rain", cpu_hz=(1e9, 3e9))


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **settings):
        (tmp_path / "road.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "road.toml", **settings)

    return load


@pytest.mark.parametrize("scenario", [Scenario(), MEANT, Scenario(road_length_m=1e3 / 3)])
def test_a_saved_scenario_comes_back_from_toml_and_from_a_result(load, scenario):
    result = json.dumps({"format_version": 7, "scenario": scenario_to_dict(scenario), "seed": 1})
    for text in (scenario_to_toml(scenario), result):
        assert load(text) == scenario
        assert load(text, num_vehicles=9) == make_scenario(scenario, num_vehicles=9)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT, "utf-8-sig"),
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (TEXT.replace("\n", "\r"), "utf-8"),
        (TEXT.upper(), "utf-8"),
        ("format_version = 1\n[scenario]\n" + TEXT, "utf-8"),
        ("[Scenario]\n" + TEXT, "cp1252"),
        (f"```toml\n{TEXT}```\n", "utf-8"),
        (TEXT.replace(" ", "\u00a0"), "utf-8"),
        (TEXT.replace('"rain"', "“rain”"), "utf-8"),
        (TEXT.replace("= 60", "＝ ６０").replace("rain", "ｒａｉｎ"), "utf-8"),
        (TEXT.replace("60", '"60"').replace("0.05", "' 0.05'").replace("3e9", '"3e9"'), "utf-8"),
        (
            '// Mine\n{"num_vehicles": "60", "slot_s": 5e-2, "weather": " Rain",\n'
            '"cpu_hz": [1e9, 3e9,], // a range\n}',
            "utf-8",
        ),
    ],
)
def test_files_as_people_save_them(load, text, encoding):
    assert load(text, encoding) == MEANT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("My road\n" + TEXT, "line 1.*# before a title"),
        (TEXT.replace("0.05", "0,05"), "line 4.*decimal point"),
        (TEXT.replace('"rain"', "rain"), "line 5.*straight quotes"),
        ('task_bits = "400,000"', "task_bits .*the text '400,000'"),
        ('task_bits = "10⁵"', "task_bits .*the text '10⁵'"),
        ('{"slot_s": 1, "slot_s": 2}', "slot_s is given twice"),
        (TEXT + "SLOT_S = 1", "twice"),
        (TEXT + "slot_s = 1", "overwrite"),
        (TEXT + "cpu = 1e9", "did you mean 'cpu_hz'"),
        ("cpu_hz = [1,000,000]", "line 1"),
        ("format_version = 2", "format_version is 2, but this release reads 1"),
        ('format_version = "one"', "format_version must be a whole number.*the text 'one'"),
        ('{"slot_s" 1}', "line 1.*Correct the JSON"),
    ],
)
def test_a_faulty_file_is_named_with_the_cause(load, text, message):
    with pytest.raises(InputError, match=rf"road\.toml: .*{message}"):
        load(text)


def test_a_file_in_another_unit_is_warned_of(load):
    with pytest.warns(UnitWarning, match="slot_s = 60 .* seconds"):
        load("slot_s = 60")


def test_a_trace_is_found_beside_the_file_and_saved_in_full(load, tmp_path, monkeypatch):
    assert load('trace = "cars.xml"').trace == str(tmp_path / "cars.xml")
    monkeypatch.chdir(tmp_path)
    assert scenario_to_dict(Scenario(trace="a.xml"))["trace"] == str(tmp_path.resolve() / "a.xml")


def test_a_path_and_a_location_stay_as_written(load, tmp_path):
    scenario = load('{"trace": "a//（１）,].csv", "trace_location": "101"}')
    assert (scenario.trace, scenario.trace_location) == (str(tmp_path / "a/（１）,].csv"), "101")


def test_a_function_is_saved_by_name_and_never_loaded(load):
    text = scenario_to_toml(Scenario(rf_model=math.log10))
    with pytest.raises(InputError, match=r"rf_model was the Python object math:log10.*pass it"):
        load(text)
    assert load(text, rf_model=math.log10).rf_model is math.log10


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("cpu_hz=1e9", 1e9),
        ("cpu_hz = 1e9,3e9", (1e9, 3e9)),
        ("task_bits=[1000, 2000]", (1000, 2000)),
        ("weather='rain'", "rain"),
        ("road_length_m=None", None),
        ("trace=1,2=3.csv", "1,2=3.csv"),
    ],
)
def test_settings_of_a_command_line(text, value):
    assert parse_setting(text) == (text.split("=")[0].strip(), value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cpu_hz", "form name=value"),
        ("cpu=1", "did you mean 'cpu_hz'"),
        ("task_bits=400,000", "without thousands separators"),
    ],
)
def test_a_faulty_setting(text, message):
    with pytest.raises(InputError, match=message):
        parse_setting(text)
