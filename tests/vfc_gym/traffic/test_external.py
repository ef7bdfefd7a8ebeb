import numpy as np
import pytest

from tests.vfc_gym.roads import Bend, Fixed, play, started
from vfc_gym import InputError, Vehicles

X_M = np.array([0.0, 10.0])


class Turnover:
    max_vehicles = 3

    def reset(self, rng):
        self.frames = iter(["abc", "ca", "dca", "", "b"])
        return self.step(0.0)

    def step(self, duration_s):
        ids = next(self.frames)
        return Vehicles(ids, [10 * ord(name) for name in ids], [0] * len(ids))


def test_a_car_keeps_its_seat_and_a_newcomer_takes_a_free_one():
    env, seated = started(mobility=Turnover()), []
    for _ in range(4):
        ((observation, *_),) = play(env, 1)
        x_m = env._simulator.traffic.poses[0]["x_m"]
        seated.append("".join(chr(int(x / 10)) if x else "-" for x in x_m))
        np.testing.assert_equal(observation["task_mask"] + observation["service_mask"], x_m > 0)
    assert seated == ["a-c", "adc", "---", "b--"]


def test_mobility_follows_the_seed_and_is_not_shared():
    source = Bend()
    first, second = started(mobility=source), started(mobility=source)
    np.testing.assert_equal(play(first, 3), play(second, 3))
    assert not hasattr(source, "lanes")
    poses = [started(seed, mobility=source)._simulator.traffic.poses for seed in (0, 1)]
    assert (poses[0] != poses[1]).any()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Fixed((X_M, X_M)), "must return vfc_gym.Vehicles, not tuple"),
        (Fixed(Vehicles("abc", X_M, X_M)), "one number per id in x_m"),
        (Fixed(Vehicles("ab", X_M, None)), "one number per id in y_m"),
        (Fixed(Vehicles("ab", X_M, X_M * np.nan)), "finite positions"),
        (Fixed(Vehicles("ab", X_M, X_M, length_m=X_M)), "positive sizes"),
        (Fixed(Vehicles("aa", X_M, X_M)), "distinct ids"),
        (Fixed(Vehicles("ab", X_M, X_M), max_vehicles=1), "at most max_vehicles = 1"),
        (Fixed(None, max_vehicles=5000), "mobility.max_vehicles must be"),
        (Bend, r"mobility must be an object, not a class; pass Bend\(\)"),
        (object(), "mobility must be an object with max_vehicles, reset, step"),
    ],
)
def test_a_faulty_source_is_told_what_to_give(source, message):
    with pytest.raises(InputError, match=message):
        started(mobility=source)
