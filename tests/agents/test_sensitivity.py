import csv

import pytest

from vfc_agents import evaluate
from vfc_agents.commands.evaluate import main
from vfc_agents.sensitivity import CHANNELS
from vfc_gym import Scenario


@pytest.mark.parametrize(
    ("env", "policy", "reference"),
    [("VFC-v0", "equal", "optimal_tpd_s"), ("VFCQueue-v0", "diffusion", "lower_bound_per_task_s")],
)
def test_gaps_and_gains_are_those_of_plain_evaluations(env, policy, reference, tmp_path, capsys):
    flags = "--set num_vehicles=8 episode_slots=3 --episodes 6 --jobs 1"
    main(f"--sensitivity --env {env} --policies local {policy} {flags} --out {tmp_path}".split())
    with (tmp_path / "sensitivity.csv").open() as file:
        found = {(r["channels"], r["name"]): float(r["value"]) for r in csv.DictReader(file)}
    settings = {"num_vehicles": 8, "episode_slots": 3, "episodes": 6} | CHANNELS["all at once"]
    both, alone = (evaluate([policy], env=env, links=x, **settings)[policy] for x in ("both", "rf"))
    assert found["all at once", policy] == pytest.approx(both["gap"])
    assert found["all at once", "over RF"] == pytest.approx(1 - both[reference] / alone[reference])
    assert f"{policy} beats local: holds under every model." in capsys.readouterr().out


@pytest.mark.parametrize(
    "field", ["rf_model", "rf_shadowing", "rf_antenna_height", "headlamp_model"]
)
def test_every_built_in_model_is_tried(field):
    choices = Scenario.__dataclass_fields__[field].metadata["rule"].names
    assert {fields[field] for fields in CHANNELS.values()} == set(choices)
