"""Environments and traffic that the tests share."""

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator

from tests.vfc_gym import reference
from vfc_gym import Vehicles
from vfc_gym.kernels.streams import FADING

IDS = [name for name, spec in gym.registry.items() if "vfc_gym" in str(spec.entry_point)]
# Those in which a step decides a whole slot.
SLOT_IDS = [env_id for env_id in IDS if env_id != "VFCTask-v0"]
MODES = [
    (env_id, mode)
    for env_id in IDS
    for mode in load_env_creator(gym.spec(env_id).entry_point).simulator_type.action_modes
]
TRACE = "examples/traces/highway.fcd.xml.gz"


def started(seed=0, env_id="VFC-v0", **settings):
    env = gym.make(env_id, **settings).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env


def play(env, steps, seed=None):
    """What a reset, if there is a seed, and then `steps` fixed random actions return."""
    results = [] if seed is None else [env.reset(seed=seed)]
    rng, space = np.random.default_rng(0), env.action_space
    if space.dtype.kind == "i":
        one = getattr(env, "single_action_space", space)
        choices = one.nvec if one.shape else one.n
        return results + [env.step(rng.integers(choices, size=space.shape)) for _ in range(steps)]
    return results + [env.step(rng.uniform(-1, 1, space.shape).astype("f4")) for _ in range(steps)]


def path_losses_db(mobility, slots, **settings):
    """The radio loss before fading between seats 0 and 1, in the slots in which one is a TV."""
    env = started(mobility=mobility, episode_slots=slots, rf_subchannels=1, **settings)
    roads, losses_db = env._simulator, np.full(slots, np.nan)
    for index in range(slots):
        slot, key = roads.slot(0), roads.clocks["episode_key"][0]
        if {*slot.tv_seats[:1], *slot.sv_seats[:1]} == {0, 1}:
            fading = reference.exponentials(reference.splitmix64(key, 4 * index + FADING), (1,))
            losses_db[index] = -10 * np.log10(roads.gains(0).rf[0, 0, 0] / fading[0])
        roads.advance(roads.all_envs)
    return np.ma.masked_invalid(losses_db)


class Bend:
    """Cars and vans on two lanes each way round a bend, in map coordinates. Two seats are empty."""

    max_vehicles = 26

    def reset(self, rng):
        self.lanes = np.arange(24) % 4
        self.turn_rad = rng.uniform(0, 6) + (np.arange(24) // 4 + rng.uniform(0, 0.6, 24)) * 0.3
        self.lengths_m = rng.uniform(3.5, 6, 24)
        return self.step(0.0)

    def step(self, duration_s):
        way = np.where(self.lanes < 2, -1, 1)
        self.turn_rad = self.turn_rad + 0.2 * way * duration_s
        points_m = (60 + 3.5 * self.lanes) * np.exp(1j * self.turn_rad) + (5e5 + 4e6j)
        heading_rad = self.turn_rad + way * np.pi / 2
        return Vehicles(range(24), points_m.real, points_m.imag, heading_rad, self.lengths_m)


class Square:
    """Cars that stand on a square, facing any way."""

    max_vehicles = 25

    def reset(self, rng):
        x_m, y_m = 9.0 * np.array(np.divmod(np.arange(25), 5)) + rng.uniform(-2, 2, (2, 25))
        self.cars = Vehicles(range(25), x_m, y_m, rng.uniform(-7, 7, 25))
        return self.cars

    def step(self, duration_s):
        return self.cars


class Fixed:
    """Gives `cars`, whatever they are, in every slot."""

    def __init__(self, cars, max_vehicles=3):
        self.cars, self.max_vehicles = cars, max_vehicles

    def reset(self, rng):
        return self.cars

    def step(self, duration_s):
        return self.cars
