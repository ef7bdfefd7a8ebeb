import importlib
import socket
import sys
import threading

import pytest
from distributed import LocalCluster

from tests.agents.evaluation.users_folder import assert_same_scores, users_folder
from vfc_agents.evaluation import workers
from vfc_agents.evaluation.fresh_code import UsersCode
from vfc_agents.sweeps import run_sweep
from vfc_gym import InputError

POLICIES = ["random", "pso:evaluations=200", "mine:counted"]
POINTS = [{"cpu_hz": 1e9}, {"cpu_hz": 3e9}]


def assert_workers_follow_edits(home, **workers):
    """After each change the workers' scores are new, and are those of this process."""

    def mean_s(policy="edited:policy", own_model=False):
        edited = importlib.import_module("edited") if own_model else None
        arguments = {"episodes": 2, "scenario": {"rf_model": edited.loss_db} if edited else None}
        results = run_sweep([policy], **arguments, **workers)
        assert_same_scores(results, run_sweep([policy], **arguments))
        return results[0][policy]["mean_tpd_s"]

    def write(folder, weight, loss_db):
        (folder / "helper.py").write_text(f"WEIGHT, LOSS_DB = {weight}, {loss_db}")
        (folder / "edited.py").write_text(
            "import helper, mine\n"
            "policy = lambda obs: mine.constant(helper.WEIGHT, obs)\n"
            "def loss_db(distance_m): return helper.LOSS_DB + distance_m"
        )

    try:
        write(home, 0, 60)
        before = mean_s(), mean_s("equal", own_model=True)
        write(home, -1.0, 160)
        importlib.reload(sys.modules["helper"])
        assert mean_s() != before[0] and mean_s("equal", own_model=True) != before[1]

        del sys.modules["edited"], sys.modules["helper"], sys.modules["mine"]
        (other := home / "other").mkdir()
        write(other, 0, 60)
        with users_folder(other):
            assert mean_s() == before[0]
    finally:
        for name in ("edited", "helper"):
            sys.modules.pop(name, None)


def test_reused_workers_run_the_present_code(home):
    assert_workers_follow_edits(home, jobs=2)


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


def test_a_worker_with_other_files_refuses(home):
    run_sweep(["mine:zero"], episodes=1)
    code = UsersCode.here()
    (home / "mine.py").write_text("zero = None")
    with pytest.raises(InputError, match="is not the mine that this process has"):
        code.check()
    with pytest.raises(InputError, match="another version of vfc-gym"):
        code._replace(process=(0, 0), product="older").adopt()


def test_a_dead_joblib_worker_is_reported_and_the_run_resumes(home):
    alone = run_sweep(POLICIES, POINTS, episodes=4)
    (home / "calls.txt").unlink()
    (home / "signal.txt").write_text("SIGKILL")
    with pytest.raises(InputError, match="A worker process died"):
        run_sweep(POLICIES, POINTS, episodes=4, jobs=2, keep="kept")
    assert_same_scores(run_sweep(POLICIES, POINTS, episodes=4, jobs=2, keep="kept"), alone)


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
        assert_workers_follow_edits(home, dask=address)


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
