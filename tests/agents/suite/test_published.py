"""The suite as it is shipped: its scenarios, and its measurements."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import vfc_agents
from vfc_agents.record import record_of
from vfc_agents.suite.definition import FOLDER, NAME, suites
from vfc_agents.suite.fingerprints import _tables, _weighted_sum, are_alike, fingerprints
from vfc_agents.suite.published import Published, file_of, settings_of
from vfc_agents.sweeps import run_sweep
from vfc_gym.envs import episode_of
from vfc_gym.scenario import suite_files

SUITES = suites()
SCENARIOS = SUITES["VFCTask-v0"].chosen()
EVERY_FILE = list(itertools.product(SUITES, SCENARIOS))


def published(env, scenario):
    return Published.load(file_of(FOLDER, env, scenario))


def test_one_model_fits_the_spaces_of_all_six_scenarios():
    assert sorted(suite_files()) == sorted(f"{NAME}/{name}" for name in SCENARIOS)
    first, *others = (gym.make("VFCTask-v0", scenario=name) for name in suite_files())
    assert len(others) == 5
    for env in others:
        assert env.observation_space == first.observation_space
        assert env.action_space == first.action_space


def test_a_fingerprint_bears_rounding_but_no_change():
    env = gym.make("VFCQueue-v0", scenario=f"{NAME}/small")
    env.reset(seed=0)
    episode = episode_of(env)

    def with_rates(rates_bps):
        return [_weighted_sum(t) for t in _tables(episode._replace(link_rate_bps=rates_bps))]

    rates_bps = episode.link_rate_bps
    usual = with_rates(rates_bps)
    assert are_alike(usual, with_rates(np.nextafter(rates_bps.astype("f4"), 0)))
    assert not are_alike(usual, with_rates(rates_bps * 1.001))
    assert not are_alike(usual, with_rates(rates_bps[::-1]))
    assert not are_alike(usual, usual[1:])


def test_the_files_take_under_two_megabytes():
    folders = FOLDER, suite_files()[f"{NAME}/city"].parent
    assert sum(path.stat().st_size for one in folders for path in one.rglob("*")) < 2e6


@pytest.mark.parametrize(("env", "name"), EVERY_FILE)
def test_a_file_has_every_baseline_on_the_episodes_of_today(env, name):
    suite, data = SUITES[env], published(env, name)
    assert set(data.sums) == set(suite.baselines) == set(record_of(env).default_policies)
    assert data.settings == settings_of(suite.scenario(name))
    assert len(data.bounds_s) == len(data.fingerprints) == suite.episodes
    for sums in data.sums.values():
        assert np.all(np.array(sums["cost_s"]) >= np.array(data.bounds_s) * (1 - 1e-6))
    first, second = fingerprints(env, suite.scenario(name), suite.seed, 2)
    assert are_alike(first, data.fingerprints[0]) and are_alike(second, data.fingerprints[1])
    assert not are_alike(first, second)


@pytest.mark.parametrize(("env", "name"), EVERY_FILE)
def test_a_sample_comes_out_as_published(env, name):
    """Every baseline and the bound in one scenario, and the main baseline in the others."""
    suite, data, scoring = SUITES[env], published(env, name), record_of(env).scoring
    policies = list(data.sums) if name == "small" else ["drift"]
    bound = {} if name == "small" else data.episodes("hindsight", [0], scoring)
    [result] = run_sweep(
        {policy: data.policy(policy) for policy in {"hindsight", *policies}},
        scenario=suite.scenario(name),
        env=env,
        episodes=1,
        seed=suite.seed,
        known={(0, "hindsight"): bound},
    )
    for policy in policies:
        # On another processor a search may take another turn, and so may all that follows it.
        tolerance = 0.03 if policy in ("hindsight", "rollout") or "pretrained" in policy else 1e-3
        stored_s = data.sums[policy]["cost_s"][0]
        assert result.episode_sums(policy)[0] == pytest.approx(stored_s, rel=tolerance), policy
    bound_s = result.episode_sums("drift", "lower_bound_s")[0]
    assert bound_s == pytest.approx(data.bounds_s[0], rel=5e-3)


def test_the_baselines_alone_need_no_policy():
    scores = vfc_agents.evaluate_suite(env="VFCQueue-v0", scenarios=["small"])
    data = published("VFCQueue-v0", "small")
    by_hand = sum(data.sums["drift"]["cost_s"]) / sum(data.bounds_s) - 1
    assert scores["small"]["drift"]["gap"] == pytest.approx(by_hand)
    assert scores.deviations == []
