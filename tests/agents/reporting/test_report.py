import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from vfc_agents import evaluate
from vfc_agents.record import records
from vfc_agents.reporting.figures import sweep_figure, sweep_panels
from vfc_agents.reporting.report import evaluation_figures, evaluation_report
from vfc_agents.reporting.style import STYLES, distinct_styles
from vfc_agents.reporting.terminal import print_result, print_table
from vfc_agents.results.table import Table, duration_text
from vfc_agents.split.figures import delay_distribution
from vfc_agents.sweeps import run_sweep

ODD_NAMES = ["<b>x", "=1+1", "[red]y[/]", ":smile:", "$\\frac$", "_hidden", "道路"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def report_of(result, command):
    return evaluation_report(result, evaluation_figures(result), command)


@pytest.fixture(scope="module")
def odd_result():
    return evaluate(dict.fromkeys([*ODD_NAMES, "a\x1b[2Jb"], "local"), episodes=2, task_bits=4e5)


@pytest.mark.filterwarnings("error")
def test_the_page_is_self_contained_and_names_stay_text(odd_result):
    page = Page(report_of(odd_result, "vfc-evaluate --policies '<i>'"))
    assert not {"b", "i", "script", "link"} & page.tags
    assert {*ODD_NAMES, "40.00", "vfc-evaluate --policies '<i>'"} <= set(page.texts)
    assert len(page.links) == 2
    for link in page.links:
        svg = base64.b64decode(link.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert set(ODD_NAMES) <= set(ElementTree.fromstring(svg).itertext())


def test_names_stay_text_in_the_terminal(odd_result, capsys):
    print_result(odd_result)
    printed = capsys.readouterr().out
    for name in [*ODD_NAMES, "a\\x1b[2Jb"]:
        assert re.search(rf"^{re.escape(name)} +40\.00 ", printed, re.MULTILINE)


def test_a_narrow_terminal_cuts_no_number(odd_result, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    print_result(odd_result)
    printed = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert max(map(len, printed.splitlines())) <= 50
    assert all(cell in printed for cell in odd_result.table.rows[0])


def test_a_result_without_tasks_says_so():
    result = evaluate(["local"], episodes=2, task_rate_hz=0)
    assert result["local"]["mean_tpd_s"] is None
    assert "No slot had a task" in report_of(result, "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("time_s", [0, 2.85e-5, 1.81e-3])
def test_a_single_policy_is_drawn_without_warnings(time_s):
    result = evaluate(["local"], episodes=2)
    result.slots["local"]["decision_time_s"] = time_s
    assert report_of(result, "").count("<img") == 2


def test_the_distribution_shows_the_delays_and_the_deadline(odd_result):
    curve, *_, deadline = delay_distribution(odd_result).axes[0].lines
    assert curve.get_xdata() == pytest.approx(40)
    assert deadline.get_xdata() == pytest.approx([60, 60])


def test_a_grid_is_drawn_as_panels_with_x_in_order():
    points = [{"cpu_hz": hz, "task_bits": bits} for hz in (2e9, 1e9) for bits in (1e5, 2e5)]
    panels = sweep_panels(run_sweep(["local"], points, episodes=2), ["cpu_hz"])
    first, second = sweep_figure(panels, ["cpu_hz"], ["mean_tpd_s"]).axes
    assert second.get_title() == "Task size: 200 kbit"
    assert first.lines[0].get_xydata().ravel() == pytest.approx([1e9, 20, 2e9, 10])
    assert second.lines[0].get_ydata() == pytest.approx([40, 20])


def test_no_two_policies_have_one_colour_and_baselines_keep_theirs():
    names = ["pso:evaluations=500", *STYLES, *(f"mine-{i}" for i in range(30))]
    styles = distinct_styles(names)
    assert list(styles) == names
    assert len({style.color.lower() for style in styles.values()}) == len(names)
    assert styles["pso"] == STYLES["pso"] == distinct_styles(names[:1])[names[0]]
    for record in records().values():
        own = distinct_styles(record.policies)
        assert own == {name: STYLES[name] for name in record.policies}


@pytest.mark.parametrize("width", range(90, 108))
def test_a_table_is_split_only_if_single_spaces_do_not_fit(width, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    row = ("greedy-per-car", *(digit * 8 for digit in "123456789"))  # 95 wide, with single spaces
    print_table(Table(tuple("PABCDEFGHI"), [row]))
    lines = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out).splitlines()
    assert max(map(len, lines)) <= width
    assert (list(row) in [line.split() for line in lines]) == (width >= 95)


def test_durations_have_three_digits():
    texts = [duration_text(time_s) for time_s in (2.94e-5, 9.997e-4, 0.1234, 12.34)]
    assert texts == ["29.4 µs", "1 ms", "123 ms", "12.3 s"]
