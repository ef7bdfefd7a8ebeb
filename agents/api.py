"""`evaluate`: what `vfc-evaluate` does, for a script or a notebook."""

import os
import uuid
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from vfc_gym.scenario.files import ScenarioSource

from .evaluation.named_policies import Policies
from .reporting.output import write_evaluation
from .results.folders import working_in
from .results.result import Result
from .sweeps import DEFAULT_EPISODES, evaluation_scenario, run_sweep


def evaluate(
    policies: Policies,
    *,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
    scenario: ScenarioSource = None,
    env: str = "VFC-v0",
    jobs: int = 1,
    dask: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Score policies on the same slots, against the optimum of each.

    A policy that raises gives a warning and an entry in `Result.failures`; the rest are scored.

    Args:
        policies: `{name: policy}`, where a policy has `decide(slot)` or `predict(obs)`, is a
            function of the observation, or is a text as for `--policies`. Or a list of texts.
        scenario: A `Scenario` or the path of a TOML file; `settings` override its fields.
            Episodes have 3 slots unless one of the two gives `episode_slots`.
        jobs: How many processes work. It does not change the scores.
        dask: The address of a Dask scheduler that does the work instead.
        out: A folder for the files and the report. If it holds a result, the next free one.
    """
    scenario = evaluation_scenario(scenario, **settings)
    # The folder is claimed first, so that a bad one costs no work. No other call shares it.
    place = working_in(Path(out), uuid.uuid4().hex, named_by_user=True) if out else nullcontext()
    with place as folder:
        [result] = run_sweep(
            policies,
            scenario=scenario,
            env=env,
            episodes=episodes,
            seed=seed,
            jobs=jobs,
            dask=dask,
            progress="Evaluating" if progress else None,
        )
        if folder is not None:
            call = (
                f"vfc_agents.evaluate(policies, scenario={str(folder / 'scenario.toml')!r}, "
                f"env={env!r}, episodes={episodes}, seed={seed})"
            )
            write_evaluation(result, folder, call)
    for failure in result.failures:
        warnings.warn(str(failure), RuntimeWarning, stacklevel=2)
    return result
