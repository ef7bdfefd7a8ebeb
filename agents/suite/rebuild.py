"""Measuring the suite's bounds and baselines anew."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from vfc_gym import InputError

from ..record import record_of
from ..results.folders import UNFINISHED
from ..sweeps import run_sweep
from .definition import Suite
from .fingerprints import are_alike, fingerprints
from .published import Published, file_of, settings_of
from .tuning import tuned


def rebuild(suite: Suite, name: str, folder: Path, redo: Collection[str] = (), **how: Any) -> None:
    """Tune and measure what the file of the scenario `name` lacks, so that a second call resumes.

    Args:
        redo: Baselines that are tuned and measured again, with those that share their options.
        how: `jobs`, `dask` and `progress`, as for `run_sweep`.
    """
    scenario, path = suite.scenario(name), file_of(folder, suite.env, name)
    prints = fingerprints(suite.env, scenario, suite.seed, suite.episodes)
    data = Published.load(path) if path.exists() else Published(settings_of(scenario), prints)
    has_same_episodes = len(prints) == len(data.fingerprints) and all(
        map(are_alike, prints, data.fingerprints)
    )
    if data.settings != settings_of(scenario) or not has_same_episodes:
        raise InputError(f"{path} was measured on other episodes; delete it, or use a new folder.")
    for policy, baseline in suite.baselines.items():
        if policy in redo or baseline.shares in redo:
            for table in (data.options, data.sums, data.figures):
                table.pop(policy, None)
    for policy, baseline in suite.baselines.items():
        if policy not in data.options:
            shared = data.options[baseline.shares] if baseline.shares else {}
            where = suite.env, scenario, suite.tuning_episodes
            data.options[policy] = tuned(policy, baseline.tune, shared, *where)
            data.save(path)
    if not (missing := [policy for policy in suite.baselines if policy not in data.sums]):
        return
    scoring = record_of(suite.env).scoring
    solved = [policy for policy in data.sums if policy == scoring.reference_policy]
    [result] = run_sweep(
        {policy: data.policy(policy) for policy in (*solved, *missing)},
        scenario=scenario,
        env=suite.env,
        episodes=suite.episodes,
        seed=suite.seed,
        keep=folder / UNFINISHED,
        only_bounds=True,
        known={
            (0, policy): data.episodes(policy, range(suite.episodes), scoring) for policy in solved
        },
        **how,
    )
    for policy in filter(result.__contains__, missing):
        data.add(policy, result)
    data.save(path)
    for failure in result.failures:
        raise InputError(f"In {name}, {failure}")
