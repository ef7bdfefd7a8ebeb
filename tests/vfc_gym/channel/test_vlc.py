import math

import numpy as np
import pytest

from vfc_gym import Scenario
from vfc_gym.channel.geometry import make_bodies
from vfc_gym.channel.vlc import Optics, ray_gains, trace_rays, write_photodiode_gains
from vfc_gym.traffic.poses import POSE


def gain(*others, sender=(0, 0, 0), ring_m=math.inf, **settings):
    """h at the rear and the front of the first of `others`; a car is (x, y, heading)."""
    poses = np.array([(*car, 4, 2.2) for car in (sender, *others)], POSE)
    optics = Optics.of(Scenario(**settings))
    rays = trace_rays(make_bodies(poses), np.array([0]), np.array([1]), float(ring_m), optics)
    squares = np.empty((1, 2, 1), np.float32)
    write_photodiode_gains(squares, rays, ray_gains(rays, optics))
    return np.sqrt(squares).ravel().tolist()


@pytest.mark.parametrize(
    ("gap_m", "offset_m", "headlamp", "taillight"),
    [
        (10, 0, 7.48951e-4, 3.66588e-5),
        (30, 0, 1.07126e-4, 4.20026e-6),
        (30, 3.5, 5.12729e-5, 3.82063e-6),
    ],
)
def test_worked_values(gap_m, offset_m, headlamp, taillight):
    assert gain((gap_m + 4, offset_m, 0)) == pytest.approx([headlamp, 0], rel=5e-6)
    assert gain((-gap_m - 4, offset_m, 0)) == pytest.approx([0, taillight], rel=5e-6)
    assert gain((gap_m + 4, offset_m, math.pi)) == pytest.approx([0, headlamp], rel=5e-6)


@pytest.mark.parametrize(
    ("weather", "headlamp", "taillight"),
    [
        ("clear", 3.98054e-5, 1),
        ("rain", 3.91604e-5, 1),
        ("moderate_fog", 2.68660e-5, 0.676380),
        ("thick_fog", 1.96676e-5, 0.457261),
    ],
)
def test_weathers_on_the_axis_at_50_m(weather, headlamp, taillight):
    def on_axis(x_m, weather):
        return max(gain((x_m, 0, 0), weather=weather, lamp_spacing_m=0))

    assert on_axis(54, weather) == pytest.approx(headlamp, rel=1e-4)
    assert on_axis(-54, weather) / on_axis(-54, "clear") == pytest.approx(taillight, rel=1e-4)


def test_a_lambertian_headlamp_has_half_its_power_at_13_7_degrees():
    def on_axis(heading_rad):  # the sender turns about its front bumper
        sender = -2 * math.cos(heading_rad), -2 * math.sin(heading_rad), heading_rad
        return gain((12, 0, 0), sender=sender, lamp_spacing_m=0, headlamp_model="lambertian")[0]

    assert on_axis(0) == pytest.approx(25 * 0.05**2 / (8 * 10**2))
    assert on_axis(math.radians(13.7)) / on_axis(0) == pytest.approx(0.5, abs=0.001)


@pytest.mark.parametrize(("model", "share"), [("lambertian", 1), ("beam", 2.762)])
def test_the_share_of_a_headlamps_power_that_a_dome_of_photodiodes_collects(model, share):
    """The beam's is 8 / (ζ² (2/ε + 1))."""
    angles_rad, lamp = np.linspace(0, 1.2, 200), {"lamp_spacing_m": 0, "headlamp_model": model}
    gains = [gain((2 + 12 * math.cos(a), 12 * math.sin(a), a), **lamp)[0] for a in angles_rad]
    photodiodes_per_rad = 2 * math.pi * 10**2 * np.sin(angles_rad) / (math.pi * 0.025**2)
    assert np.trapezoid(gains * photodiodes_per_rad, angles_rad) == pytest.approx(share, rel=1e-3)


def test_a_lamp_gives_at_most_all_its_light():
    assert gain((4.01, 0, 0), lamp_spacing_m=0) == [1, 0]


@pytest.mark.parametrize(
    ("third_car", "blocks"),
    [
        ((15, 0, 0), True),
        ((15, 1.09, 0), True),
        ((15, 1.11, 0), False),
        ((15, 1.9, math.pi / 2), True),
        ((15, 2.1, math.pi / 2), False),
        ((-10, 0, 0), False),
        ((44, 0, 0), False),
    ],
)
def test_a_third_car_blocks_only_where_it_cuts_the_line(third_car, blocks):
    assert gain((34, 0, 0), third_car) == ([0, 0] if blocks else gain((34, 0, 0)))


def test_cars_alongside_or_on_top_of_each_other_exchange_no_light():
    assert gain((3, 3.5, 0)) == gain((0, 3.5, math.pi)) == gain((0, 0, 0)) == [0, 0]


def test_light_and_shadow_cross_the_seam_of_the_ring():
    seam = {"sender": (290, 0, 0), "ring_m": 300}
    assert gain((24, 0, 0), **seam) == gain((34, 0, 0))
    for x_m in (299, 0, 10):
        assert gain((24, 0, 0), (x_m, 0, 0), **seam) == [0, 0]
