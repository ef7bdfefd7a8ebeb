"""The quick path for SUMO's usual lines reads what a whole XML parser reads."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.vfc_gym.traffic.traces import runs
from vfc_gym.errors import InputError
from vfc_gym.traffic.traces.fcd_xml import xml_batches

USUAL = '<vehicle id="v{0}" x="{0}.5" y="-1.6" angle="90" type="car" speed="3" lane="a_0"/>'
LINES = [
    *[USUAL] * 6,
    '</timestep><timestep time="{0}">',
    '<vehicle id="v{0}" x="1" y="2"/>',
    '<vehicle id="v{0}" x="1" y="2" speed="4" angle="7" length="9"/>',
    '<vehicle id="R&amp;D{0}" x="1e3" y="2"/>',
    "<vehicle y='2'\n x='1' id='v{0}'></vehicle>",
    '<person id="p{0}" x="1" y="2"/>',
    f"<!--\n{USUAL}\n{USUAL}\n-->",
    f"<![CDATA[\n{USUAL}\n]]>",
    "",
]
NAMES = ("id", "x", "y", "angle", "speed", "length")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(lines=st.lists(st.sampled_from(LINES), min_size=8, max_size=30), size=st.integers(1, 400))
def test_any_mix_of_lines_in_blocks_of_any_size(lines, size):
    body = "\n  ".join(line.format(i) for i, line in enumerate(lines))
    text = f'<fcd-export>\n<timestep time="-1">\n{body}\n</timestep>\n</fcd-export>\n'
    expected = [
        (step.get("time"), *(vehicle.get(name, "") for name in NAMES))
        for step in ElementTree.fromstring(text)
        for vehicle in step.iter("vehicle")
    ]

    blocks = (text[start : start + size] for start in range(0, len(text), size))
    found = []
    for batch in xml_batches(Path("trace.xml"), blocks):
        roles = ("time", *(name.replace("angle", "heading") for name in NAMES))
        columns = [batch.cells.get(role, [""] * len(batch.lines)) for role in roles]
        found += [row for row in zip(batch.lines, *columns, strict=True) if row[2]]
    assert [row[1:] for row in sorted(found)] == expected
    assert all("<vehicle" in text.split("\n")[row[0] - 1] for row in found)


@pytest.mark.parametrize("x", ["1.2.3", "far", '1"2'])
def test_an_error_deep_in_a_file_has_its_line(load, small_blocks, x):
    lines = runs.fcd_xml(runs.two_way_road()).split("\n")
    lines[90] = f'<vehicle id="a" x="{x}" y="0"/>'
    with pytest.raises(InputError, match="line 93: "):
        load("\n\n" + "\n".join(lines))
