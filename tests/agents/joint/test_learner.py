import numpy as np
import pytest

torch = pytest.importorskip("torch")

import vfc_agents  # noqa: E402
from tests.agents.joint.slots import gap, started  # noqa: E402
from vfc_agents.joint.graph import make_graph  # noqa: E402
from vfc_agents.joint.layout import lay_out  # noqa: E402
from vfc_agents.joint.learners.gradient import JointLearner  # noqa: E402
from vfc_agents.joint.network import log_chances  # noqa: E402
from vfc_agents.training.arrays import on_device  # noqa: E402
from vfc_agents.training.checkpoints import save_best  # noqa: E402
from vfc_agents.training.config import RunConfig  # noqa: E402
from vfc_agents.training.learner import FIRST_TRAINING_SEED  # noqa: E402
from vfc_agents.training.run_folder import CurvePoint, RunFolder  # noqa: E402
from vfc_gym import Scenario  # noqa: E402

CPU = torch.device("cpu")


def new_learner(steps, **fields):
    torch.manual_seed(0)
    scenario = Scenario(action_mode="radio", **fields)
    config = RunConfig(env="VFCJoint-v0", algo="gradient", steps=steps, scenario=scenario)
    return JointLearner(config, CPU)


@pytest.fixture(scope="module")
def trained():
    learner = new_learner(600, num_vehicles=20)
    assert learner.train(0, 600, FIRST_TRAINING_SEED) == 600
    return learner


def test_a_short_run_on_20_cars_is_7_percent_below_the_optimum_of_vfc_v0_on_40(trained):
    # Untrained, eight seeds gave from -0.03 to 0.53.
    assert gap(new_learner(1).policy(), range(20)) > -0.07
    assert gap(trained.policy(), range(20)) < -0.07


def test_a_saved_run_acts_alike(trained, tmp_path):
    folder, (_, observation) = RunFolder(tmp_path), started(0)
    folder.write_config(trained.config)
    save_best(folder, trained, CurvePoint(600, 0.0, 0.0))
    loaded = vfc_agents.make(tmp_path)
    assert (loaded.env_id, loaded.action_mode) == ("VFCJoint-v0", "radio")
    assert np.array_equal(loaded.predict(observation)[0], trained.policy().predict(observation)[0])


def test_a_batch_in_torch_gives_the_chances_of_each_slot_alone_in_numpy(trained):
    layouts = [lay_out(started(n, num_vehicles=n)[0].joint_slot) for n in (12, 40, 25)]
    together = log_chances(trained.module.weights, on_device(make_graph(layouts), CPU))
    alone = [log_chances(trained.policy().weights, make_graph([layout])) for layout in layouts]
    np.testing.assert_allclose(together.detach().exp(), np.exp(np.vstack(alone)), atol=1e-4)


@pytest.mark.parametrize(
    "fields",
    [
        {"num_vehicles": 1},
        {"task_rate_hz": 0},
        {"links": "vlc", "vlc_subchannels": 1},
        {"links": "rf", "rf_noise_w_per_hz": 1e-27, "rf_subchannels": 2},
        {"cpu_hz": (1e6, 1e15), "task_bits": (1e3, 1e12), "rf_noise_w_per_hz": 1},
        {"cpu_hz": 1e6, "cycles_per_bit": 1e9, "vlc_bandwidth_hz": 1e11},
    ],
)
def test_odd_scenarios_train_to_finite_weights_and_valid_actions(fields):
    learner, (env, observation) = new_learner(16, **fields), started(0, **fields)
    learner.train(0, 16, FIRST_TRAINING_SEED)
    assert all(weights.isfinite().all() for weights in learner.weights().values())
    assert learner.policy().predict(observation)[0] in env.action_space
