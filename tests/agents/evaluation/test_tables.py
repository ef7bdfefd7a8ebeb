"""From lists of runs and sweeps to a paper's table, a data frame and a notebook."""

import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import IPython
import numpy as np
import pytest

from vfc_agents import evaluate, load_result, make, sweep
from vfc_agents.escaping import latex_text
from vfc_agents.reporting.learning_curve import learning_curves
from vfc_gym import InputError

RUN = Path(__file__).parents[2] / "released" / "stored" / "format-1" / "runs" / "gradient"
ODD_NAMES = ["a_b & 5% #1 $x^2$", "[1] {~}", "*\\input{x}", 'γ--"é"<|>', "道路", "<i>"]


def test_a_list_is_one_row_whose_interval_counts_the_seeds(tmp_path):
    runs = ["local", "equal", make("optimal")]
    result = evaluate({"all": runs} | dict(enumerate(runs)), episodes=3, out=tmp_path)
    assert list(result) == ["all", "0", "1", "2"] and result["all"]["runs"] == 3
    gaps = [result[name]["gap"] for name in "012"]
    low, high = result["all"]["gap_ci95"]
    assert result["all"]["gap"] == pytest.approx(np.mean(gaps))
    assert low < min(gaps) and high > max(gaps)
    loaded = load_result(tmp_path)
    assert loaded.summary == result.summary
    np.testing.assert_array_equal(loaded.slots["all"][1], result.slots["all"][1])


def test_one_failed_run_leaves_its_row_out():
    with pytest.warns(RuntimeWarning, match=r"mine\[1\] failed"):
        assert list(evaluate({"mine": ["local", lambda _: None]}, episodes=1)) == []


def test_a_folder_of_seeds_is_a_list_with_a_band(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, (name, last_gap) in enumerate({"gradient": 0.1, "ppo": 0.3}.items()):
        run = shutil.copytree(RUN.with_name(name), Path("ppo", f"seed-{seed}"))
        (run / "curve.csv").write_text(f"steps,seconds,gap\n0,0,0.5\n100,1,{last_gap}\n")
    result = evaluate(["ppo", "ppo/seed-0+ppo/seed-1"], episodes=2, out="out")
    assert [figures["runs"] for figures in result.policies.values()] == [2, 2]
    axes = learning_curves(load_result("out")).axes[0]
    assert axes.lines[0].get_ydata() == pytest.approx([50, 20])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1].round()) == {10, 30, 50}
    assert Path("out/figures/learning_curves.pdf").read_bytes().startswith(b"%PDF")


def test_the_table_says_how_a_policy_learned(tmp_path):
    learned = make("equal")
    learned.learning = "model-free"
    evaluate({"learned": learned, "local": "local"}, episodes=1, out=tmp_path)
    latex = load_result(tmp_path).to_latex()
    assert "learned & model-free & " in latex and "local & none & " in latex


def test_a_sweep_and_its_data_frame_by_hand():
    values = {"cpu_hz": np.array([1e9, 2e9]), "task_bits+rf_bandwidth_hz": [1e5, 3e5]}
    results = sweep(["local"], values, episodes=2)
    frame = results.to_dataframe()
    assert list(frame["mean_tpd_s"]) == pytest.approx([0.02, 0.06, 0.01, 0.03])
    assert list(frame["rf_bandwidth_hz"]) == [1e5, 3e5] * 2
    row = results[1].to_dataframe().loc["local"]
    assert [row["gap_low"], row["gap_high"]] == results[1]["local"]["gap_ci95"]


def test_a_point_names_a_value_that_files_leave_out():
    values = {"rf_shadowing": ["independent"]}
    assert sweep(["local"], values, episodes=1)[0].point == {"rf_shadowing": "independent"}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1e9], "by field"),
        ({"cpu_hz": 1e9}, "a list of values for cpu_hz"),
        ({"cpu_hz": []}, "at least one"),
        ({"cpu": [1e9]}, "did you mean 'cpu_hz'"),
        ({"cpu_hz": range(10**9)}, "past the limit"),
        ({"weather": ["rain"]}, "swept and also set"),
    ],
)
def test_a_bad_sweep_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        sweep(["local"], values, weather="clear")


@pytest.fixture(scope="module")
def odd_result():
    return evaluate(dict.fromkeys(ODD_NAMES, "local"), episodes=2, task_bits=4e5)


def test_names_stay_text_in_latex(odd_result):
    assert latex_text(ODD_NAMES[0]) == r"a\_b \& 5\% \#1 \$x\textasciicircum{}2\$"
    assert latex_text(ODD_NAMES[2]) == r"{*}\textbackslash{}input\{x\}"
    latex = odd_result.to_latex()
    rows = [re.split(r"(?<!\\)&", line) for line in latex.splitlines() if line.endswith(r"\\")]
    assert "Policy & Gap \\% & Decision \\\\" in odd_result.to_latex(["Gap", "Decision"])
    assert latex.isascii() and [row[1] for row in rows[1:]] == [" 40.00 "] * len(ODD_NAMES)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs a TeX")
def test_the_table_compiles(odd_result, tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{odd_result.to_latex()}\\end{{document}}")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, input=b"", check=True)


def test_a_notebook_gets_a_bar_and_a_table(odd_result, monkeypatch):
    shown = []
    handle = SimpleNamespace(update=shown.append)
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr("IPython.display.display", lambda bar, display_id: handle)
    evaluate(["local"], episodes=2)
    assert '<progress value="2" max="2">' in shown[-1].data
    html = odd_result._repr_html_()
    assert "<td>40.00</td>" in html and "&lt;i&gt;" in html and "<i>" not in html
