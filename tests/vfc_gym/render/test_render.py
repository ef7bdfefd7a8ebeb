import logging
import math
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import vfc_gym
from vfc_gym.envs.split.picture import SplitPicture
from vfc_gym.render import style
from vfc_gym.render.camera import Camera
from vfc_gym.render.road import link_paths_m
from vfc_gym.traffic.poses import POSE

pytestmark = pytest.mark.filterwarnings("error", "ignore:task_rate_hz = .* gives only")
SHAPE = (544, 960, 3)


class TwoWayRoad:
    """Two lanes each way at `angle_rad`, far from the origin. The last car comes and goes."""

    max_vehicles = 16

    def __init__(self, angle_rad):
        self.angle_rad = angle_rad

    def reset(self, rng):
        self.slot = -1
        return self.step(0.0)

    def step(self, duration_s):
        self.slot += 1
        ids = np.arange(16 - self.slot % 2)
        backwards = ids % 4 >= 2
        along_m = 14.0 * ids + np.where(backwards, -1, 1) * self.slot
        points_m = (along_m + 3.5j * (ids % 4)) * np.exp(1j * self.angle_rad) + (5e5 + 4e6j)
        return vfc_gym.Vehicles(
            ids, points_m.real, points_m.imag, self.angle_rad + np.pi * backwards
        )


class EmptyRoad:
    max_vehicles = 3

    def reset(self, rng):
        return self.step(0.0)

    def step(self, duration_s):
        return vfc_gym.Vehicles([], np.zeros(0), np.zeros(0))


def started(env_id="VFC-v0", seed=1, **settings):
    env = gym.make(env_id, render_mode="rgb_array", **settings).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(0)
    return env


def play_optimum(env):
    return env.step(env.encode(vfc_gym.solve_optimum(env.slot).decision))[-1]


def panel(frame, box_px):
    left, bottom, width, height = box_px
    return frame[SHAPE[0] - bottom - height : SHAPE[0] - bottom, left : left + width]


def pixels_of(colour, image):
    return abs(image - 255 * np.array(to_rgb(colour))).max(axis=-1) < 30


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"num_vehicles": 1},
        {"num_vehicles": 400},
        {"task_rate_hz": 0},
        {"task_rate_hz": 1e4},
        {"num_vehicles": 100, "num_lanes": 100},
        {"action_mode": "discrete"},
        {"mobility": EmptyRoad()},
        {"trace": "examples/traces/highway.fcd.xml.gz"},
    ],
    ids=lambda settings: " ".join(settings) or "default",
)
@pytest.mark.parametrize("env_id", ["VFC-v0", "VFCQueue-v0"])
def test_frames_have_one_size_and_follow_the_episode(env_id, settings):
    if env_id == "VFCQueue-v0" and "mobility" in settings:
        settings = settings | {"edge_positions_m": [(0, 0)]}
    env = started(env_id, **settings)
    first = env.render()
    env.step(env.action_space.sample())
    env.step(env.action_space.sample())
    later = env.render()
    assert first.shape == later.shape == SHAPE
    assert later.dtype == np.uint8
    assert (first != later).any()
    np.testing.assert_array_equal(env.render(), later)


@pytest.mark.parametrize(
    ("env_id", "action_mode"),
    [
        ("VFC-v0", "full"),
        ("VFC-v0", "allocation"),
        ("VFCJoint-v0", "full"),
        ("VFCJoint-v0", "radio"),
    ],
)
def test_a_step_shows_the_slot_that_it_decided(env_id, action_mode):
    env = started(env_id, action_mode=action_mode)
    for slot_index in range(3):
        action = env.action_space.sample()
        slot, decision = env.slot_after(action), env.decode(action)
        poses = env._simulator.traffic.poses[0].copy()
        info = env.step(action)[-1]
        scene = env._renderer.scene
        headline = SplitPicture.headline(scene)
        assert scene.slot_index == slot_index
        np.testing.assert_array_equal(scene.poses, poses)
        assert scene.delays_s.mean() == pytest.approx(info["mean_tpd_s"])
        assert f"{1e3 * info['mean_tpd_s']:.1f} ms" in headline
        assert f"{info['missed_deadlines']} of {info['num_tasks']} tasks late" in headline

        bits = decision.partition[:-1] * slot.task_bits
        by_light = slot.vlc_rate_bps / np.maximum(slot.vlc_rate_bps + slot.rf_rate_bps, 1)
        expected = [(bits * by_light).sum(), (bits * (1 - by_light)).sum()]
        assert scene.sent_bits.sum(axis=0) == pytest.approx(expected)
    assert env.render().shape == SHAPE


@pytest.mark.parametrize(("links", "shown", "absent"), [("vlc", "VLC", "RF"), ("rf", "RF", "VLC")])
def test_each_medium_has_its_colour(links, shown, absent):
    env = started(links=links)
    play_optimum(env)
    road = panel(env.render(), style.ROAD_PX)
    assert pixels_of(getattr(style, shown), road).sum() > 300
    assert not pixels_of(getattr(style, absent), road).any()


def test_links_are_as_wide_as_their_work():
    ink = []
    for weight in (0.0, 0.25, 1.0):
        env = started(links="vlc")
        action = np.full((40, 19), 2 * weight - 1, np.float32)
        action[:, 0] = 1
        env.step(action.ravel())
        ink.append(pixels_of(style.VLC, panel(env.render(), style.ROAD_PX)).sum())
    assert ink[0] == 0
    assert 0 < ink[1] < ink[2] / 2


@pytest.mark.parametrize(("task_bits", "colour"), [(3e5, style.TASK), (7e5, style.LATE)])
def test_a_bar_is_as_tall_as_its_delay(task_bits, colour):
    env = started(num_vehicles=1, task_rate_hz=1e4, task_bits=task_bits)
    play_optimum(env)
    delays = panel(env.render(), style.PANEL_PX)
    bar_px = pixels_of(colour, delays[:, delays.shape[1] // 2]).sum()
    deadline_px = len(delays) - pixels_of(style.LATE, delays[:, :100]).sum(axis=1).argmax()
    assert bar_px / deadline_px == pytest.approx(task_bits * 200 / 2e9 / 0.06, abs=0.03)


def test_a_frame_with_queues_shows_the_flows_and_backlogs_of_its_step():
    env = started("VFCQueue-v0", buffer_s=0.1)
    before = pixels_of(style.SERVER, panel(env.render(), style.ROAD_PX)).sum()
    slot, action = env.slot, np.full((40, 11), -1, "f4")
    action[:, -1] = 1  # no CPU, and all that the uplinks carry
    info = env.step(action.ravel())[-1]
    scene, frame = env._renderer.scene, env.render()
    assert scene.left_s @ slot.cpu_hz / 650 == pytest.approx(info["backlog_bits"])
    assert scene.dropped_tasks * 4e5 == pytest.approx(info["dropped_bits"])
    at_server_bits = info["computed_bits"] + env.slot.backlog_bits[-1]
    assert scene.sent_bits.sum() == pytest.approx(at_server_bits)
    assert 30 < before < pixels_of(style.SERVER, panel(frame, style.ROAD_PX)).sum() / 3
    assert pixels_of(style.LATE, panel(frame, style.ROAD_PX)).any()


def test_a_link_across_the_seam_takes_the_short_way_and_shows_at_both_ends():
    env = started(links="vlc")
    for _ in range(100):  # not every slot has such a link
        play_optimum(env)
        scene = env._renderer.scene
        beams_m, _ = link_paths_m(scene, Camera.on_ring(env.scenario, scene.poses), 300.0)
        assert (abs(np.diff(beams_m.real)) <= 150).all()
        crosses = (beams_m.real.min(axis=1) < -3) | (beams_m.real.max(axis=1) > 303)
        is_on_road = ((beams_m.real > 3) & (beams_m.real < 297)).any(axis=1)
        if (scene.sent_bits[crosses & is_on_road, 0] > 5e4).any():
            break
    else:
        pytest.fail("No beam crossed the seam.")
    road = pixels_of(style.VLC, panel(env.render(), style.ROAD_PX))
    top, bottom = np.split(road, 2)
    assert top[:, 1].any()
    assert bottom[:, -2].any()


def test_a_two_way_road_looks_the_same_at_any_angle():
    frames = []
    for angle_rad in (0.0, 0.7, -1.2):
        env = started(mobility=TwoWayRoad(angle_rad))
        play_optimum(env)
        play_optimum(env)
        frames.append(panel(env.render(), style.ROAD_PX).astype(int))
    assert pixels_of(style.TASK, frames[0]).sum() > 300
    for frame in frames[1:]:
        assert (abs(frame - frames[0]) > 40).mean() < 0.002


def test_the_camera_is_steady_but_never_loses_a_car():
    cars = np.zeros(10, POSE)
    cars["x_m"] = 20 * np.arange(10)
    cameras = [Camera.on_cars(cars)]
    for _ in range(1000):
        cars["x_m"] += 2
        camera = cameras[-1].following(cars)
        start_m = camera.strip_limits_m(0)[0][0]
        end_m = camera.strip_limits_m(camera.strips - 1)[0][1]
        along_m = camera.locate(cars).real
        assert start_m - 1e-9 <= along_m.min() < along_m.max() <= end_m + 1e-9
        assert end_m - start_m < 600
        cameras.append(camera)
    assert len(set(cameras)) < 70


def test_a_city_is_drawn_upright_and_to_scale():
    cars = np.zeros(4, POSE)
    cars["x_m"], cars["y_m"] = [0, 400, 400, 0], [0, 0, 400, 400]
    cars["heading_rad"] = np.arange(4) * math.pi / 2
    camera = Camera.on_cars(cars)
    assert (camera.turn, camera.strips, camera.stretch) == (1, 1, 1)


def test_a_pickled_environment_draws_the_same_frame():
    env = started()
    play_optimum(env)
    frame = env.render()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(env)).render(), frame)
    env.close()
    env.close()
    np.testing.assert_array_equal(env.render(), frame)


def test_drawing_and_the_users_own_plots_leave_each_other_alone():
    frame = started().render()
    with matplotlib.rc_context({"font.size": 30, "axes.grid": True, "figure.dpi": 300}):
        np.testing.assert_array_equal(started().render(), frame)
        assert matplotlib.rcParams["font.size"] == 30


def test_rendering_changes_no_result():
    drawn, plain = started(), gym.make("VFC-v0")
    plain.reset(seed=1)
    for _ in range(3):
        action = drawn.action_space.sample()
        assert drawn.step(action)[1:] == plain.step(action)[1:]


def test_render_says_what_is_missing():
    with pytest.raises(gym.error.ResetNeeded):
        gym.make("VFC-v0", render_mode="rgb_array").unwrapped.render()
    with pytest.warns(UserWarning, match="render_mode"):
        assert gym.make("VFC-v0").unwrapped.render() is None


def test_record_video(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.make("VFC-v0", render_mode="rgb_array", episode_slots=3)
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    for _ in range(3):
        env.step(env.action_space.sample())
    env.close()
    (path,) = tmp_path.rglob("*.mp4")
    with moviepy.VideoFileClip(path) as clip:
        assert (clip.size, clip.n_frames) == ([960, 544], 4)


def test_human_mode_without_a_screen_says_so_once(caplog):
    matplotlib.use("agg")
    env = gym.make("VFC-v0", render_mode="human")
    with caplog.at_level(logging.WARNING):
        env.reset(seed=0)
        env.step(env.action_space.sample())
        assert env.render() is None
    env.close()
    assert caplog.text.count("cannot open a window") == 1


def test_human_mode_shows_each_frame_until_its_window_is_closed(monkeypatch):
    matplotlib.use("agg")
    from matplotlib import pyplot as plt
    from matplotlib.backend_bases import FigureCanvasBase, FigureManagerBase

    monkeypatch.setattr(FigureCanvasBase, "required_interactive_framework", "pretended")
    monkeypatch.setattr(FigureManagerBase, "show", lambda manager: None)
    env, twin = gym.make("VFC-v0", render_mode="human"), started()
    env.reset(seed=1)
    action, figure = twin.action_space.sample(), plt.gcf()
    env.step(action)
    twin.step(action)
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), twin.render())
    plt.close(figure)
    env.step(action)
    assert figure.number not in plt.get_fignums()


def test_human_mode_leaves_the_back_ends_own_settings_in_place(tmp_path):
    """A notebook's back end turns on interactive mode as it loads, so that plots show."""
    backend = "from matplotlib.backends.backend_agg import *\nimport matplotlib\n"
    (tmp_path / "notebook.py").write_text(backend + "matplotlib.interactive(True)")
    script = """
import matplotlib
from vfc_gym.render.window import Window
Window(10)
assert matplotlib.is_interactive() and matplotlib.rcParams["toolbar"] != "none"
"""
    variables = os.environ | {"MPLBACKEND": "module://notebook"}
    subprocess.run([sys.executable, "-c", script], check=True, env=variables, cwd=tmp_path)


def test_libraries_are_imported_only_when_used():
    script = """
import sys, gymnasium as gym, vfc_gym
env = gym.make("VFC-v0"); env.reset(); env.step(env.action_space.sample()); env.close()
assert not {"matplotlib", "vfc_gym.render", "pettingzoo"} & set(sys.modules)
env = gym.make("VFC-v0", render_mode="rgb_array"); env.reset(); env.render()
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    no_screen = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    subprocess.run([sys.executable, "-c", script], check=True, env=no_screen)
