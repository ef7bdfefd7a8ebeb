"""How often the 95 % intervals of each default evaluation hold the truth.

python benchmarks/intervals.py

Many evaluations would take days. So one large pool of episodes is played, its figures count as
the truth, and evaluations of the default size are drawn from it with replacement. A pool lacks
the rarest episodes, so a small one flatters the intervals a little.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import tyro

from vfc_agents import evaluate, load_result
from vfc_agents.evaluation.statistics import Estimate
from vfc_agents.record import record_of, records
from vfc_agents.results.result import Result

TARGET = 0.93


@dataclass(frozen=True)
class Options:
    """Print the coverage of each policy's intervals, in percent."""

    envs: tuple[str, ...] = tuple(records())
    """Those whose default evaluation is measured."""

    policies: tuple[str, ...] = ()
    """In place of the default ones."""

    pool: int = 400
    """Episodes that are played in each environment."""

    draws: int = 4000
    """Evaluations that are drawn. 4,000 give a coverage to ±0.7 points."""

    folder: Path = Path("results/intervals")
    """Pools are saved here, and a later run uses them again."""

    jobs: int = 2


def pool_of(env: str, options: Options) -> Result:
    for whole in options.folder.glob(f"{env}*/summary.json"):
        return load_result(whole)
    policies = list(options.policies or record_of(env).default_policies)
    how = {"episodes": options.pool, "seed": 1, "jobs": options.jobs, "progress": True}
    return evaluate(policies, env=env, out=options.folder / env, **how)  # type: ignore[arg-type]


def estimates(result: Result, name: str) -> list[Estimate]:
    return [result.gap(name), *(result.mean(name, key) for key in result.scoring.swept)]


def coverage(pool: Result, name: str, episodes: int, draws: int) -> np.ndarray:
    """For each of `estimates`, the share of the draws whose interval holds the pool's value."""
    truth = np.array(estimates(pool, name))[:, 0]
    drawn = np.random.default_rng(0).integers(pool.episodes, size=(draws, episodes))
    samples = (replace(pool, episodes=episodes, slots={name: pool.slots[name][i]}) for i in drawn)
    _, low, high = np.array([estimates(sample, name) for sample in samples]).T
    rounding = 1e-9  # the reference's own gap is 0 but for that
    return np.mean((low.T - rounding <= truth) & (truth <= high.T + rounding), axis=0)


def main(options: Options) -> None:
    for env in options.envs:
        pool, episodes = pool_of(env, options), record_of(env).episodes
        print(f"\n{env}: {episodes} episodes from a pool of {pool.episodes}")
        print(f"{'policy':20}", *(f"{key:>18}" for key in ("gap", *pool.scoring.swept)))
        for name in pool:
            shares = coverage(pool, name, episodes, options.draws)
            note = f"under {TARGET:.0%}" if shares.min() < TARGET else ""
            print(f"{name:20}", *(f"{100 * share:18.1f}" for share in shares), note, flush=True)


if __name__ == "__main__":
    main(tyro.cli(Options))
