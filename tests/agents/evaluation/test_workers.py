import importlib
import multiprocessing
import os
import socket
import subprocess
import sys
import threading

import psutil
import pytest
from distributed import LocalCluster

from tests.agents.evaluation.users_folder import assert_same_scores
from vfc_agents.evaluation import workers
from vfc_agents.evaluation.fresh_code import UsersCode, digest_of
from vfc_agents.sweeps import run_sweep
from vfc_gym import InputError

POLICIES = ["random", "pso:evaluations=200", "mine:counted"]
POINTS = [{"cpu_hz": 1e9}, {"cpu_hz": 3e9}]
# Homebrew's sys.base_prefix is a link, and its sys.path has the real folders.
SCRIPT = """
import os, sys
sys.path[:] = map(os.path.realpath, sys.path)
import time, mine, vfc_agents
from vfc_agents.evaluation.fresh_code import UsersCode

def policy(obs):
    os.write(1, b"playing\\n")
    time.sleep(600)

users = [name for name, _ in UsersCode.here().digests if name != "sitecustomize"]
print("script", sys.base_prefix, users, flush=True)
vfc_agents.evaluate({"slow": policy}, episodes=2, jobs=2)
"""


def edit(home, weight):
    (home / "helper.py").write_text(f"WEIGHT = {weight}")
    (home / "edited.py").write_text(
        "import helper, mine\npolicy = lambda obs: mine.constant(helper.WEIGHT, obs)"
    )
    if "helper" in sys.modules:
        importlib.reload(sys.modules["helper"])


def test_each_evaluation_has_new_workers_and_a_dead_one_is_reported(home):
    edit(home, 0)
    policies, others = [*POLICIES, "edited:policy"], multiprocessing.active_children()
    (home / "signal.txt").write_text("SIGKILL")
    with pytest.raises(InputError, match="A worker process died"):
        run_sweep(policies, POINTS, episodes=4, jobs=2, keep="kept")
    assert multiprocessing.active_children() == others

    edit(home, -1.0)
    resumed = run_sweep(policies, POINTS, episodes=4, jobs=2, keep="kept")
    assert multiprocessing.active_children() == others
    assert_same_scores(resumed, run_sweep(policies, POINTS, episodes=4))


def test_a_bare_script_under_a_linked_python_leaves_no_worker_even_if_killed(home):
    (home / "python").symlink_to(sys.base_prefix)
    (home / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONHOME": str(home / "python")}
    with subprocess.Popen(
        [sys.executable, "script.py"], stdout=subprocess.PIPE, env=environment, text=True
    ) as script:
        lines = [script.stdout.readline().strip() for _ in range(2)]
        children = psutil.Process(script.pid).children()
        script.kill()
        assert "script" not in script.stdout.read()  # this ends once no process holds the pipe
    assert lines == [f"script {home / 'python'} ['mine']", "playing"]
    assert len(children) >= 2


def test_an_edit_that_was_not_reloaded_is_pointed_out(home):
    run_sweep(["mine:zero"], episodes=1)
    (home / "mine.py").write_text("zero = None")
    with pytest.warns(UserWarning, match=r"mine.py has changed .* importlib.reload\(mine\)"):
        run_sweep(["mine:zero"], episodes=1)


def test_a_change_that_only_this_process_has_is_pointed_out(home):
    run_sweep(["mine:zero"], episodes=1)
    sys.modules["mine"].zero = lambda obs: sys.modules["mine"].constant(-1, obs)
    with pytest.warns(RuntimeWarning, match="mine:zero scores otherwise in this process"):
        run_sweep(["mine:zero"], episodes=2, jobs=2)


def test_a_model_that_only_this_process_has_changed_is_pointed_out(home):
    run_sweep(["mine:zero"], episodes=1)
    mine = sys.modules["mine"]
    mine.NUMBER = 30
    with pytest.warns(RuntimeWarning, match="The scenario scores otherwise"):
        run_sweep(["local"], scenario={"rf_model": mine.loss_db}, episodes=2, jobs=2)


def test_a_worker_with_another_version_refuses():
    with pytest.raises(InputError, match="another version of vfc-gym"):
        UsersCode.here()._replace(product="older").check()


def test_line_ends_make_no_other_version(tmp_path):
    def digest(name, content):
        (tmp_path / name).write_bytes(content)
        return digest_of([tmp_path / name])

    assert digest("a.py", b"x = 1\r\n") == digest("b.py", b"x = 1\n") != digest("c.py", b"x = 2\n")
    assert digest("a.safetensors", b"\r\n") != digest("b.safetensors", b"\n")


def test_a_dask_cluster_gives_the_same_scores_even_when_a_worker_dies(home):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # The cluster starts before the user's folder is on the path, as a real one would.
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        address = cluster.scheduler_address
        first_workers = set(cluster.scheduler.workers)
        alone = run_sweep(POLICIES, POINTS, episodes=4)
        assert_same_scores(run_sweep(POLICIES, POINTS, episodes=4, dask=address), alone)
        assert set(cluster.scheduler.workers) == first_workers

        (home / "calls.txt").unlink()
        (home / "signal.txt").write_text("SIGKILL")
        assert_same_scores(run_sweep(POLICIES, POINTS, episodes=4, dask=address), alone)
        assert len(first_workers & set(cluster.scheduler.workers)) == 1

        queue = {"env": "VFCQueue-v0", "scenario": {"num_vehicles": 4, "episode_slots": 3}}
        [there] = run_sweep(["random"], episodes=2, dask=address, **queue)
        assert there.gap("random") == run_sweep(["random"], episodes=2, **queue)[0].gap("random")

        edit(home, 0)
        run_sweep(["edited:policy"], episodes=8, dask=address)
        edit(home, -1.0)
        with pytest.raises(InputError, match=r"helper.py .* restart Dask's workers"):
            run_sweep(["edited:policy"], episodes=8, dask=address)


def test_an_address_without_a_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run_sweep(["local"], episodes=1, dask=address)


def test_an_object_that_cannot_be_sent_to_workers_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to workers"):
        run_sweep({"mine": lambda observation: lock}, episodes=2, jobs=2)
