"""A policy's episodes as a Minari data set: what `evaluate.py --minari` writes."""

import copy
import itertools
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from vfc_gym import Scenario
from vfc_gym.errors import InputError, require_extra
from vfc_gym.scenario import scenario_to_dict

from .evaluation.calling import in_eval_mode
from .evaluation.episodes import Plan, Player
from .evaluation.named_policies import read_policies
from .evaluation.playing import Scoresheet, step_through
from .evaluation.progress import tracked
from .evaluation.seeds import episode_seed, global_generators_restored, reseed
from .evaluation.user_code import describe
from .evaluation.workers import new_workers
from .record import record_of
from .sweeps import check_size, run_sweep

_FIRST_SEED = 2**53  # above every evaluation's, so that no learner is scored on its own data


class _Tape(gym.Wrapper[Any, Any, Any, Any]):
    """Keeps copies of the running episode, since a policy may reuse or change its arrays."""

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        first = self.env.reset(**arguments)
        self._first, self._steps = copy.deepcopy(first), list[Any]()
        return first

    def step(self, action: Any) -> Any:
        outcome, space = self.env.step(action), self.action_space
        played = np.asarray(action).reshape(space.shape or ())
        if isinstance(space, gym.spaces.Box):
            played = played.clip(space.low, space.high)
        self._steps.append((played.astype(space.dtype), *copy.deepcopy(outcome)))
        return outcome

    def columns(self) -> dict[str, Any]:
        """Minari's layout, in which observations and infos begin with those of the reset."""
        actions, observations, rewards, terminations, truncations, infos = zip(
            *self._steps, strict=True
        )
        return {
            "observations": _stacked([self._first[0], *observations]),
            "actions": np.array(actions),
            "rewards": list(rewards),
            "terminations": list(terminations),
            "truncations": list(truncations),
            "infos": _stacked([self._first[1], *infos]),
        }


def write_dataset(
    dataset_id: str,
    policies: Sequence[str],
    env_id: str,
    scenario: Scenario,
    episodes: int,
    seed: int,
    command: str,
    jobs: int = 1,
) -> Path:
    """Play the one policy in `policies` into a new data set, and return its folder."""
    require_extra("offline", "--minari", "minari", "h5py")
    from minari.data_collector import EpisodeBuffer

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
    if not (entrant.caller.decides and plan.record.scoring.independent_slots):
        scenario = replace(scenario, action_mode=player.warm_up(name, 0, seed))
    env = gym.make(env_id, scenario=scenario, node_costs=True).unwrapped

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
            place = f"step {sheet.slots_played} of episode {episode}"
            raise InputError(f"{name} failed in {place}: {describe(error)}") from error
        return EpisodeBuffer(seed=reset_seed, **tape.columns())

    about: dict[str, Any] = {"algorithm_name": name, "description": command}
    with global_generators_restored(), in_eval_mode(entrant.caller.policy):
        first = play(0)  # a policy that fails does so before the reference is solved
        about |= _reference_scores(env, min(episodes, plan.record.episodes), seed, jobs)
        others = tracked(map(play, range(1, episodes)), "Recording", 1, episodes)
        _store(dataset_id, itertools.chain([first], others), env, about)
    return folder


def flat_steps(dataset: Any) -> dict[str, np.ndarray]:
    """A Minari data set as the arguments of `d3rlpy.dataset.MDPDataset`, with a row for each step.

    Observations are flat, as `gymnasium.wrappers.FlattenObservation` gives them.
    """
    space, episodes = dataset.observation_space, list(dataset)
    observations = [
        gym.spaces.flatten(space, _row(episode.observations, step))
        for episode in episodes
        for step in range(len(episode))  # no action follows an episode's last observation
    ]
    return {
        "observations": np.array(observations, np.float32),
        "actions": np.concatenate([episode.actions for episode in episodes]),
        "rewards": np.concatenate([episode.rewards for episode in episodes]),
        "terminals": np.concatenate([episode.terminations for episode in episodes]),
        "timeouts": np.concatenate([episode.truncations for episode in episodes]),
    }


def _reference_scores(env: Any, episodes: int, seed: int, jobs: int) -> dict[str, Any]:
    """The mean returns of uniform random actions and of a gap of 0, in an evaluation's episodes."""
    space, scoring = env.action_space, record_of(env.spec.id).scoring
    total_reward = total_cost = 0.0
    space.seed(seed)
    for episode in range(episodes):
        env.reset(seed=episode_seed(seed, episode))
        ends = [False]
        while not any(ends):
            _, reward, *ends, info = env.step(space.sample())
            total_reward += reward
            total_cost += info[scoring.measures[scoring.cost].top]
    if not total_cost:
        return {}
    any_action = space.sample()
    how: dict[str, Any] = {"env": env.spec.id, "episodes": episodes, "seed": seed, "jobs": jobs}
    [result] = run_sweep(
        {"any": lambda _: any_action}, scenario=env.scenario, progress="Reference", **how
    )
    reference_cost = float(result.episode_sums("any", scoring.reference).sum())
    return {
        "ref_min_score": total_reward / episodes,
        "ref_max_score": total_reward / total_cost * reference_cost / episodes,
        "num_episodes_average_score": episodes,
    }


def _store(dataset_id: str, buffers: Iterable[Any], env: Any, about: dict[str, Any]) -> None:
    """HDF5 crashes on a full disk. So another process writes a draft, which moves in when whole."""
    from minari.namespace import create_namespace, list_local_namespaces
    from minari.storage import get_dataset_path

    root, namespace = get_dataset_path(), dataset_id.rpartition("/")[0]
    with (
        tempfile.TemporaryDirectory(prefix=".draft-", dir=root) as draft,
        new_workers(1, MINARI_DATASETS_PATH=draft) as writer,
    ):

        def write(function: Callable[..., None], *arguments: Any) -> None:
            try:
                writer.submit(function, dataset_id, *arguments).result()
            except (OSError, RuntimeError) as error:  # that of a dead process is a RuntimeError
                raise InputError(
                    f"Writing the data set to {root} failed; is the disk full? Free some space, "
                    "or set MINARI_DATASETS_PATH to another folder."
                ) from error

        write(_create, _outline(env), about)
        for buffer in buffers:
            write(_append, buffer)
        if namespace and str(Path(namespace)) not in list_local_namespaces():
            create_namespace(namespace)
        Path(draft, dataset_id).rename(root / dataset_id)


def _outline(env: Any) -> gym.Env[Any, Any]:
    """The spaces and the spec of `env`, in plain values that JSON can hold."""
    outline, scenario = gym.Env[Any, Any](), scenario_to_dict(env.scenario)
    outline.spec = replace(gym.spec(env.spec.id), kwargs={"scenario": scenario, "node_costs": True})
    outline.observation_space, outline.action_space = env.observation_space, env.action_space
    return outline


def _create(dataset_id: str, env: Any, about: dict[str, Any]) -> None:
    import minari

    # Minari warns of a missing author, and HDF5 prints hundreds of lines before it crashes.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    minari.create_dataset_from_buffers(dataset_id, [], env).storage.update_metadata(about)


def _append(dataset_id: str, buffer: Any) -> None:
    import minari

    minari.load_dataset(dataset_id).storage.update_episodes([buffer])


def _new_folder(dataset_id: str) -> Path:
    from minari.storage import get_dataset_path

    if not re.fullmatch(r"(?![\w-]/[^/]*$)([\w-]+/)*[\w-]+-v\d+", dataset_id):
        raise InputError(
            f"Minari takes no id {dataset_id!r}; give one like vfc/optimal-v0, with at least two "
            "letters in its namespace."
        )
    if (folder := Path(get_dataset_path(dataset_id))).exists():
        raise InputError(f"The data set {folder} exists; choose another name or version.")
    return folder


def _stacked(rows: Sequence[Any]) -> Any:
    """One array, or one for each key that all rows have."""
    if not isinstance(rows[0], dict):
        return np.array(rows)
    keys = (key for key in rows[0] if all(key in row for row in rows))
    return {key: _stacked([row[key] for row in rows]) for key in keys}


def _row(stacked: Any, step: int) -> Any:
    if not isinstance(stacked, dict):
        return stacked[step]
    return {key: _row(part, step) for key, part in stacked.items()}
