"""What users' programs rely on. Lines here may be added to, but never removed or reordered."""

import inspect
from dataclasses import fields
from importlib import resources
from operator import attrgetter

import gymnasium as gym
import pytest

import vfc_agents
import vfc_gym
from vfc_agents.commands.evaluate import Options
from vfc_agents.commands.train import TrainOptions
from vfc_agents.registry import POLICY_NAMES

EXPORTS = {
    vfc_gym: "Decision InputError Mobility OptimalityGap Optimum Scenario Slot Vehicles "
    "load_scenario load_trace parallel_env slot_from_observation solve_optimum task_delays "
    "Hindsight QueueDecision QueueSlot edge_index solve_best_helpers solve_hindsight "
    "Arrivals Road RoadSlot Task Tasks vector_cars",
    vfc_agents: "Policy evaluate load_result make sb3_vec_env per_car sweep trained register "
    "evaluate_suite",
}

FLAGS = {
    Options: "env scenario set trace policies episodes seed sweep paper quick out jobs dask "
    "sensitivity minari suite",
    TrainOptions: "env scenario set trace algo policy steps seed width rounds out resume device "
    "seeds vary",
}

ARGUMENTS = {
    vfc_gym: {
        "Decision": "partition allocation",
        "OptimalityGap": "env",
        "Slot.from_rates": "task_bits cycles_per_bit tv_cpu_hz sv_cpu_hz vlc_rate_bps "
        "rf_rate_bps deadline_s",
        "Vehicles": "ids x_m y_m heading_rad length_m width_m speed_mps",
        "load_scenario": "path",
        "load_trace": "path window_s area_m location vehicle_length_m vehicle_width_m",
        "slot_from_observation": "observation",
        "solve_optimum": "slot deadline",
        "task_delays": "slot decision",
        "QueueDecision": "cpu_speed send",
        "Hindsight": "lower_bound_s cost_s actions",
        "QueueSlot": "arrived_bits backlog_bits cpu_hz link_target link_rate_bps slots_left "
        "constants",
        "edge_index": "observation",
        "solve_best_helpers": "slot",
        "solve_hindsight": "env",
    },
    vfc_agents: {
        "Policy.decide": "self slot",
        "Policy.predict": "self observation state episode_start deterministic",
        "Policy.reseed": "self seed",
        "evaluate": "policies episodes seed scenario env jobs dask out progress",
        "load_result": "path",
        "make": "name_or_run_folder env",
        "sb3_vec_env": "num_envs",
        "per_car": "policy normalizer max_links",
        "sweep": "policies values episodes seed scenario env jobs dask out progress",
        "trained": "model wrappers normalizer",
    },
}

SEARCH_OPTIONS = {"evaluations": 9, "cpu_shares_only": True, "seed": 1, "action_mode": "allocation"}
RBMM_OPTIONS = {
    "solver": "scs",
    "solver_options": {"eps": 1e-6},
    "penalty_s": 1.0,
    "tolerance_s": 1e-4,
    "max_iterations": 3,
    "printed_p4b": True,
    "deadline": False,
    "action_mode": "allocation",
}
POLICY_OPTIONS = {
    "local": {"action_mode": "allocation"},
    "random": {"seed": 1, "action_mode": "allocation"},
    "equal": {"action_mode": "allocation"},
    "optimal": {"deadline": False, "action_mode": "allocation"},
    "rbmm": RBMM_OPTIONS,
    "vlc-only": RBMM_OPTIONS,
    "rf-only": RBMM_OPTIONS,
    "pso": SEARCH_OPTIONS,
    "cmaes": SEARCH_OPTIONS,
    "pretrained": {"action_mode": "allocation"},
    "joint": {"sweeps": 2, "seed": 1},
    "best-helpers": {"action_mode": "discrete"},
}
QUEUE_POLICIES = (
    "local edge random myopic backpressure diffusion drift mpc hindsight pretrained-per-car"
)
DRIFT_OPTIONS = {"backlog_weight": 2.0, "energy_price": 2.0}
QUEUE_POLICY_OPTIONS = {
    "random": {"seed": 1},
    "backpressure": {"penalty_weight": 0.5},
    "diffusion": {"caution": 1.0, "whole_band_speed": 20.0},
    "drift": DRIFT_OPTIONS,
    "mpc": {"horizon_slots": 3, "trust": 0.4, **DRIFT_OPTIONS},
    "pretrained": {},
    "pso": {"evaluations": 9, "seed": 1},
    "cmaes": {"evaluations": 9, "seed": 1},
}


@pytest.mark.parametrize("package", EXPORTS, ids=attrgetter("__name__"))
def test_exports(package):
    assert sorted(package.__all__) == sorted(EXPORTS[package].split())
    assert all(hasattr(package, name) for name in package.__all__)
    assert resources.files(package).joinpath("py.typed").is_file()


@pytest.mark.parametrize("options", FLAGS, ids=attrgetter("__name__"))
def test_flags(options):
    assert {field.name for field in fields(options)} == set(FLAGS[options].split())


@pytest.mark.parametrize("package", ARGUMENTS, ids=attrgetter("__name__"))
def test_arguments(package):
    for name, released in ARGUMENTS[package].items():
        present = list(inspect.signature(attrgetter(name)(package)).parameters)
        assert present[: len(released.split())] == released.split(), name


def test_policies_and_their_options():
    assert set(POLICY_NAMES) >= {*POLICY_OPTIONS, *QUEUE_POLICIES.split()}
    for name, options in POLICY_OPTIONS.items():
        policy = vfc_agents.make(name, **options)
        assert policy.action_mode == options.get("action_mode", "radio")


def test_queue_policies_and_their_options():
    for name, options in (
        {name: {} for name in QUEUE_POLICIES.split()} | QUEUE_POLICY_OPTIONS
    ).items():
        policy = vfc_agents.make(name, env="VFCQueue-v0", action_mode="discrete", **options)
        assert (policy.env_id, policy.action_mode) == ("VFCQueue-v0", "discrete")


def test_the_queues_attributes():
    env = gym.make("VFCQueue-v0", num_vehicles=6, episode_slots=2).unwrapped
    envs = gym.make_vec("VFCQueue-v0", 2, threads=1)
    cars = vfc_gym.parallel_env(env="VFCQueue-v0", reward="linked", action_mode="discrete")
    for each in (env, envs, cars):
        each.reset(seed=0)
    released = [
        (env, "scenario slot encode decode episode server_positions_m action_masks"),
        (envs, "scenario slots"),
        (cars, "scenario slot encode split_action action_masks episode columns state state_space"),
        (env.slot, "num_cars num_servers constants.slot_s"),
        (env.scenario, "burst_slots buffer_s edge_cpu_hz link_places lane_capacity task_chances"),
        (vfc_agents.make("drift"), "env_id sees learning warning act act_batch"),
    ]
    for owner, names in released:
        attrgetter(*names.split())(owner)  # raises for one that is gone


def test_attributes():
    env, joint = gym.make("VFC-v0").unwrapped, gym.make("VFCJoint-v0").unwrapped
    envs, cars = gym.make_vec("VFC-v0", 2, threads=1), vfc_gym.parallel_env(max_links=9)
    for each in (env, joint, envs, cars):
        each.reset(seed=0)
    released = [
        (env, "scenario slot encode decode"),
        (joint, "joint_slot.strongest_choices joint_slot.assign slot_after encode decode"),
        (envs, "scenario slots optimal_mean_tpd_s"),
        (cars, "slot encode columns state state_space"),
        (env.slot, "task_bits cycles_per_bit tv_cpu_hz sv_cpu_hz vlc_rate_bps rf_rate_bps"),
        (env.slot, "deadline_s num_tvs num_svs num_links tv_seats sv_seats only"),
        (vfc_gym.solve_optimum(env.slot), "decision mean_tpd_s lower_bound_s meets_deadline"),
        (vfc_agents.make("rbmm"), "iterations warning links action_mode"),
        (
            vfc_agents.evaluate(["local"], episodes=1),
            "policies gap mean slots task_delays_s failures scenario summary to_dataframe to_latex",
        ),
    ]
    for owner, names in released:
        attrgetter(*names.split())(owner)  # raises for one that is gone
