import socket
import threading

import pytest
from distributed import LocalCluster

from tests.agents.evaluation.users_folder import assert_same_scores
from vfc_agents.evaluation import workers
from vfc_agents.sweeps import run_sweep
from vfc_gym import InputError

POLICIES = ["random", "pso:evaluations=200", "mine:counted"]
POINTS = [{"cpu_hz": 1e9}, {"cpu_hz": 3e9}]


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
