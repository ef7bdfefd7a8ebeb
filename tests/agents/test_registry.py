import subprocess
import sys

import pytest

from vfc_agents.registry import make
from vfc_gym import InputError


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rbm", {}, "Unknown policy 'rbm'; did you mean 'rbmm'"),
        ("CMA-ES", {}, "did you mean 'cmaes'"),
        ("", {}, "Unknown policy ''"),
        (None, {}, "name or folder, not NoneType"),
        ("runs/absent", {}, "'runs/absent' holds no config.json"),
        ("pso", {"evaluation": 5}, "Unknown pso option 'evaluation'; did you mean 'evaluations'"),
        ("local", {"seed": 1}, "Unknown local option 'seed'"),
        ("pso", {"evaluations": 0}, "evaluations must be a whole number"),
        ("cmaes", {"seed": -1}, "seed must be a whole number"),
        ("cmaes", {"cpu_shares_only": "false"}, "cpu_shares_only must be True or False"),
        ("rbmm", {"solver": "clarable"}, "did you mean 'clarabel'"),
        ("rbmm", {"penalty_s": float("nan")}, "penalty_s must be a number"),
        ("rbmm", {"solver_options": 3}, "solver_options must be a dict"),
        ("equal", {"action_mode": "alloc"}, "did you mean 'allocation'"),
    ],
)
def test_bad_input_is_named(name, options, message):
    with pytest.raises(InputError, match=message):
        make(name, **options)


def test_a_broken_config_is_named_with_its_line(tmp_path):
    (tmp_path / "config.json").write_text('{\n"env": }')
    with pytest.raises(InputError, match=r"config\.json, line 2"):
        make(tmp_path)


def test_a_simple_baseline_imports_no_heavy_library():
    script = (
        "import sys; from vfc_agents.registry import make; make('pso'); make('optimal');"
        "print(sorted({'torch', 'cvxpy', 'cma', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
