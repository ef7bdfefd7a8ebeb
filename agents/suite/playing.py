"""Playing a user's policies in the suite, beside the baselines' published episodes."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vfc_gym import InputError

from ..escaping import counted
from ..evaluation.named_policies import Policies, read_policies, rows_of
from ..evaluation.user_code import dotted, import_object, is_import_path
from ..record import record_of
from ..results.result import Result
from ..scoring import Figures
from ..sweeps import run_sweep
from .definition import NAME, Suite
from .fingerprints import are_alike, fingerprints
from .published import Published, file_of, settings_of
from .scores import Scores

_PLACEHOLDER = "{scenario}"


@dataclass(frozen=True, eq=False, repr=False)
class _WithBaselines(Result):
    """In a baseline's `slots`, a whole episode is one row. Its `tasks` are not kept."""

    baselines: dict[str, Figures] = field(default_factory=dict)

    def _figures(self, name: str) -> Figures:
        return self.baselines.get(name) or super()._figures(name)


def play_suite(suite: Suite, policies: Policies, scenarios: Iterable[str], **how: Any) -> Scores:
    """`how` is for `run_sweep`. The other arguments are those of `evaluate_suite`."""
    names, rows = suite.chosen(scenarios), rows_of(policies)
    entrants: dict[str, dict[str, Any]] = {name: {} for name in names}
    for row, source in rows:
        if row not in suite.baselines:
            for name, policy in _by_scenario(suite, row, source).items():
                entrants.get(name, {})[row] = policy
        elif not (isinstance(source, str) and source == row):  # else it has its row anyway
            raise InputError(f"{row} is one of the suite's baselines; give yours another name.")
    for own in filter(None, entrants.values()):  # a missing run is refused before any work
        for named in read_policies(own):
            if not named.is_users_code:
                named.build(suite.env)
    scores = Scores(suite)
    for name in names:
        label = how.get("progress") and name
        _play(scores, name, entrants[name], **how | {"progress": label})
    return scores


def _by_scenario(suite: Suite, row: str, source: Any) -> Mapping[str, Any]:
    if isinstance(source, str | os.PathLike):
        if _PLACEHOLDER in (text := os.fspath(source)):
            return {name: text.replace(_PLACEHOLDER, name) for name in suite.chosen()}
        if is_import_path(path := dotted(text)) and isinstance(own := import_object(path), Mapping):
            source = own
    if not isinstance(source, Mapping):
        return dict.fromkeys(suite.chosen(), source)
    if not source:
        raise InputError(f'{row} has no policy for any scenario; write {{"small": policy}}.')
    return {name: source[name] for name in suite.chosen(source)}


def _play(scores: Scores, name: str, own: dict[str, Any], **how: Any) -> None:
    suite, scoring = scores.suite, record_of(scores.suite.env).scoring
    scenario, data = suite.scenario(name), Published.load(file_of(suite.folder, suite.env, name))
    if settings_of(scenario) != data.settings:
        raise InputError(f"The file of {NAME}/{name} was changed; install vfc-gym again.")
    prints = fingerprints(suite.env, scenario, suite.seed, suite.episodes)
    matching = [n for n, one in enumerate(prints) if are_alike(one, data.fingerprints[n])]
    if differing := suite.episodes - len(matching):
        scores.deviations.append(
            f"In {name}, {counted(differing, 'episode')} of {suite.episodes} came out unlike the "
            "published ones. Their bounds and baselines are computed anew, so these figures may "
            "differ from other people's."
        )
        warnings.warn(scores.deviations[-1], RuntimeWarning, stacklevel=4)
    [result] = run_sweep(
        {policy: data.policy(policy) for policy in data.sums} | own,
        scenario=scenario,
        env=suite.env,
        episodes=suite.episodes,
        seed=suite.seed,
        known={(0, policy): data.episodes(policy, matching, scoring) for policy in data.sums},
        **how,
    )
    baselines = [policy for policy in data.sums if policy in result]
    result.tasks.update({policy: np.empty(0, scoring.task_record) for policy in baselines})
    whole = _WithBaselines(**{key: getattr(result, key) for key in Result.__dataclass_fields__})
    for policy in baselines:
        whole.baselines[policy] = result[policy] | ({} if differing else data.figures[policy])
    for policy in baselines:
        sums = np.zeros((suite.episodes, 1), scoring.slot_record)
        for column in sums.dtype.names or ():
            sums[column][:, 0] = result.episode_sums(policy, column)
        whole.slots[policy] = sums
    scores[name], scores.options[name] = whole, data.options
