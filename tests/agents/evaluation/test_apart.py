"""A score depends on its policy and its episodes, and the table says only what is so."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch

from vfc_agents import evaluate, load_result, make, per_car, trained
from vfc_agents.queue.baselines import hindsight
from vfc_gym import InputError

QUEUE = {"env": "VFCQueue-v0", "episodes": 2, "num_vehicles": 6, "episode_slots": 8}


def ones(observation):
    return np.ones(6 * 11, "f4")


class MakesItEasy(gym.Wrapper):
    def reset(self, **arguments):
        self.unwrapped.scenario = replace(self.unwrapped.scenario, task_rate_hz=1)
        return self.env.reset(**arguments)


class SkipsASlot(gym.Wrapper):
    def reset(self, **arguments):
        self.env.reset(**arguments)
        return self.unwrapped.step(ones(None))[0], {}


class PicksItsEpisode(gym.Wrapper):
    def reset(self, **arguments):
        self.env.reset(**arguments)
        return self.unwrapped.reset(seed=0)


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (MakesItEasy, "changed the scenario"),
        (SkipsASlot, "unwrapped"),
        (PicksItsEpisode, "unwrapped"),
    ],
)
def test_a_policy_that_changes_its_episode_fails_alone(wrapper, message):
    with pytest.warns(RuntimeWarning, match=f"first failed .*{message}"):
        result = evaluate({"first": trained(ones, [wrapper]), "edge": "edge"}, seed=71, **QUEUE)
    env = gym.make("VFCQueue-v0", scenario=result.scenario)
    assert list(result) == ["edge"]
    assert result.episode_sums("edge") == pytest.approx(by_hand(env, make("edge"), result))


@pytest.mark.filterwarnings("ignore:The given NumPy array is not writable")
def test_a_policy_that_scales_its_slot_in_place_moves_no_score():
    class Scales:
        def decide(self, slot):
            decision = make("equal").decide(slot)
            for part in (slot.rf_rate_bps, slot.task_bits, *slot.problem):
                if isinstance(part, np.ndarray) and part.dtype.kind == "f":
                    torch.as_tensor(part).mul_(1e-3)
            return decision

    alone = evaluate(["equal", "optimal"], episodes=2)
    after = evaluate({"scales": Scales(), "optimal": "optimal"}, episodes=2)
    assert after.gap("optimal") == alone.gap("optimal") and after.gap("scales") == alone.gap(
        "equal"
    )


def test_a_cost_below_the_bound_is_no_row(monkeypatch):
    solve = hindsight.solve_episode

    def too_high(*arguments):
        best = solve(*arguments)
        return replace(best, lower_bound_s=1.01 * best.cost_s)

    monkeypatch.setattr(hindsight, "solve_episode", too_high)
    with pytest.warns(RuntimeWarning, match="hindsight failed .* below its lower bound"):
        assert list(evaluate(["hindsight", "local"], seed=72, **QUEUE)) == ["local"]


def by_hand(env, policy, result):
    costs_s = []
    for seed in result.summary["seeds"]:
        env.reset(seed=seed)
        if hasattr(policy, "foresee"):
            policy.foresee(env)
        actions = (env.unwrapped.encode(policy.decide(env.unwrapped.slot)) for _ in range(8))
        costs_s.append(sum(env.step(action)[4]["cost_s"] for action in actions))
    return costs_s


def test_baselines_play_the_scenarios_action_mode():
    names = ["drift", "diffusion", "pretrained", "hindsight"]
    for mode in ("full", "discrete"):
        result = evaluate(names, action_mode=mode, **QUEUE)
        env = gym.make("VFCQueue-v0", scenario=result.scenario)
        for name in names:
            policy = make(name, env="VFCQueue-v0", action_mode=mode)
            assert result.episode_sums(name) == pytest.approx(by_hand(env, policy, result)), name


def test_a_functions_action_mode_follows_from_the_shape_of_its_actions():
    policies = {"road": lambda _: np.ones(6, int), "car": per_car(lambda _: 1), "box": ones}
    full, discrete = (evaluate(policies, action_mode=m, **QUEUE) for m in ("full", "discrete"))
    assert [full.mean(name) for name in policies] == [discrete.mean(name) for name in policies]
    assert full.mean("road") == full.mean("car") != full.mean("box")


def test_names_that_a_file_cannot_tell_apart_are_refused():
    with pytest.raises(InputError, match="ppo is named twice"):
        evaluate({"ppo": "local", "ppo ": "equal"})


def test_no_name_is_taken_for_the_reference(tmp_path):
    result = evaluate({"(the reference)": "edge", " edge ": "edge"}, out=tmp_path, **QUEUE)
    assert result.gap("(the reference)") == result.gap(" edge ")
    assert load_result(tmp_path).summary == result.summary


def test_only_what_is_known_is_said_of_learning():
    class Rule:
        learning = "none"
        predict = staticmethod(ones)

    policies = {"unknown": ones, "rule": Rule, "pretrained": "pretrained", "edge": "edge"}
    table = evaluate(policies, **QUEUE).table.only(["Learning"])
    said = {"unknown": "not stated", "rule": "none", "pretrained": "uses the model", "edge": "none"}
    assert dict(table.rows) == said


@pytest.mark.parametrize(
    ("episodes", "runs", "rough"), [(15, 5, "episodes"), (16, 4, "seeds"), (16, 5, "")]
)
def test_a_rough_interval_is_called_so(episodes, runs, rough):
    seeds = [f"random:seed={seed}" for seed in range(runs)]
    result = evaluate({"p": seeds}, episodes=episodes, episode_slots=1, num_vehicles=6)
    lines = [line for line in result.to_latex().splitlines() if "rough" in line]
    assert len(lines) == bool(rough) and all(rough in line for line in lines)
