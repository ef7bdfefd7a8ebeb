"""A policy's episodes as a Minari data set: what `evaluate.py --minari` writes."""

import re
import shutil
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import Scenario
from vfc_gym.errors import InputError, require_extra
from vfc_gym.scenario import scenario_to_dict

from .evaluation.episodes import Plan, Player
from .evaluation.named_policies import read_policies
from .evaluation.playing import Scoresheet, step_through
from .evaluation.progress import tracked
from .evaluation.seeds import episode_seed, global_generators_restored, reseed
from .evaluation.user_code import describe
from .sweeps import check_size

_FIRST_SEED = 2**53  # above every evaluation's, so that no learner is scored on its own data


class _Tape(gym.Wrapper[Any, Any, Any, Any]):
    """Keeps the running episode as the environment itself saw it."""

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        self._first, self._steps = self.env.reset(**arguments), list[Any]()
        return self._first

    def step(self, action: Any) -> Any:
        self._steps.append((action, *self.env.step(action)))
        return self._steps[-1][1:]

    def columns(self) -> dict[str, Any]:
        """Minari's layout, in which observations and infos begin with those of the reset."""
        actions, observations, rewards, terminations, truncations, infos = zip(
            *self._steps, strict=True
        )
        space = self.action_space
        played = np.clip(actions, -1, 1) if isinstance(space, gym.spaces.Box) else np.array(actions)
        return {
            "observations": _by_key([self._first[0], *observations]),
            "actions": played.astype(space.dtype),
            "rewards": list(rewards),
            "terminations": list(terminations),
            "truncations": list(truncations),
            "infos": _by_key([self._first[1], *infos]),
        }


def write_dataset(
    dataset_id: str,
    policies: Sequence[str],
    env_id: str,
    scenario: Scenario,
    episodes: int,
    seed: int,
    command: str,
) -> Path:
    """Play the one policy in `policies` into a new data set, and return its folder."""
    require_extra("offline", "--minari", "minari", "h5py")
    import minari

    folder, plan = _new_folder(dataset_id), Plan(read_policies(policies), [scenario], env_id, seed)
    if len(plan.policies) != 1:
        raise InputError("A data set holds one policy's decisions; name one with --policies.")
    check_size(plan, episodes)
    player = Player(plan)
    [(name, entrant)] = player.entrants.items()
    if entrant.record.id != env_id:
        raise InputError(f"{name} plays {entrant.record.id}; record it with that --env.")
    player.check()
    entrant.needs_env = True
    mode = scenario.action_mode if entrant.caller.decides else player.warm_up(name, 0, seed)
    scenario = replace(scenario, action_mode=mode)
    env = gym.make(env_id, scenario=scenario, node_costs=True).unwrapped
    stored = {"scenario": scenario_to_dict(scenario), "node_costs": True}
    env.spec = replace(gym.spec(env_id), kwargs=stored)  # plain values, which JSON can hold

    def play(episode: int) -> Any:
        tape, reset_seed = _Tape(env), _FIRST_SEED + episode_seed(seed, episode)
        # No score is kept, so the mode with the quickest reference will do.
        sheet = Scoresheet(
            entrant.caller, entrant.record.scoring, replace(scenario, action_mode="full")
        )
        try:
            reseed(entrant.caller.policy, reset_seed)
            for _ in step_through(sheet, tape, reset_seed, entrant.wrapped):
                pass
        except (Exception, SystemExit) as error:
            place = f"slot {sheet.slots_played} of episode {episode}"
            raise InputError(f"{name} failed in {place}: {describe(error)}") from error
        return minari.data_collector.EpisodeBuffer(seed=reset_seed, **tape.columns())

    buffers: Iterator[Any] = tracked(map(play, range(episodes)), "Recording", 0, episodes)
    try:
        with global_generators_restored(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "`.*` is set to None")  # an author, a link
            minari.create_dataset_from_buffers(
                dataset_id, buffers, env=env, algorithm_name=name, description=command
            )
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _new_folder(dataset_id: str) -> Path:
    from minari.storage import get_dataset_path

    if not re.fullmatch(r"([\w-]+/)*[\w-]+-v\d+", dataset_id):
        raise InputError(f"Minari takes no id {dataset_id!r}; give one like vfc/optimal-v0.")
    if (folder := Path(get_dataset_path(dataset_id))).exists():
        raise InputError(f"The data set {folder} exists; choose another name or version.")
    return folder


def _by_key(rows: Sequence[dict[str, Any]]) -> dict[str, np.ndarray]:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
