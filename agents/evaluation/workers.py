"""Where jobs run: in this process, in joblib's workers or on a Dask cluster."""

import functools
import pickle
import signal
import threading
import uuid
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import NamedTuple

import cloudpickle
import joblib
from joblib.externals.loky.backend import resource_tracker as loky_tracker
from threadpoolctl import threadpool_limits

from vfc_gym.errors import InputError, require_extra

from .episodes import Job, Outcomes, Plan, Player
from .fresh_code import UsersCode
from .user_code import describe, is_import_path

_CONNECT_TIMEOUT_S = 10
# Policies hold state, and two threads in one interpreter would spoil each other's timings.
_ONE_JOB_AT_A_TIME = threading.Lock()


class WorkerError(InputError):
    """The workers cannot be reached, or were lost."""


class _Parcel(NamedTuple):
    """A pickled plan. A worker opens it only once it can import from the user's folder."""

    run_id: str
    code: UsersCode
    plan: bytes


_Reply = tuple[Job, Outcomes, list[str]]


def play_jobs(
    player: Player, todo: Sequence[Job], jobs: int, dask: str | None
) -> Generator[tuple[Job, Outcomes], None, None]:
    """Each job's outcomes, as they are finished."""
    if not todo or (dask is None and min(jobs, len(todo)) == 1):
        # As in the workers: a sum that is split over threads may round differently.
        with threadpool_limits(1):
            yield from ((job, player.play(job)) for job in todo)
        return
    parcel = _pack(player.plan)
    replies = _on_joblib(parcel, todo, jobs) if dask is None else _on_dask(parcel, todo, dask)
    for job, outcomes, messages in replies:
        for message in messages:
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        yield job, outcomes


def _pack(plan: Plan) -> _Parcel:
    named = [p.source.partition(":")[0] for p in plan.policies if is_import_path(p.source)]
    try:
        return _Parcel(uuid.uuid4().hex, UsersCode.here(named), cloudpickle.dumps(plan))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A policy or model cannot be sent to workers ({describe(error)}); "
            "name it as module:attribute, or use one job."
        ) from error


@functools.lru_cache(maxsize=1)
def _open(parcel: _Parcel) -> Player:
    parcel.code.adopt()
    try:
        player = Player(pickle.loads(parcel.plan))
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load your policy or model ({describe(error)}); it needs the same "
            "packages, and your files under the same paths."
        ) from error
    parcel.code.check()
    threadpool_limits(1)
    return player


def _play_in_worker(job: Job, parcel: _Parcel) -> _Reply:
    with _ONE_JOB_AT_A_TIME:
        player = _open(parcel)
        with warnings.catch_warnings(record=True) as caught:
            outcomes = player.play(job)
    return job, outcomes, [str(warning.message) for warning in caught]


def _on_joblib(parcel: _Parcel, todo: Sequence[Job], jobs: int) -> Iterator[_Reply]:
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(min(jobs, len(todo)), return_as="generator_unordered")
    try:
        with _children_deaf_to_ctrl_c():
            replies = parallel(joblib.delayed(_play_in_worker)(job, parcel) for job in todo)
        yield from replies
    except BrokenExecutor as error:
        raise WorkerError(
            "A worker process died, from lack of memory or a crash in a policy; "
            "run the same command again to resume, perhaps with fewer --jobs."
        ) from error


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals every process, and a worker that is starting would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # to start one unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _on_dask(parcel: _Parcel, todo: Sequence[Job], address: str) -> Iterator[_Reply]:
    """The scheduler gives the jobs of a worker that dies to the others."""
    require_extra("dask", "--dask", "distributed")
    from distributed import Client, KilledWorker, as_completed

    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(
            f"No Dask scheduler answers at {address}; give the tcp://HOST:PORT that "
            "`dask scheduler` prints."
        ) from error
    with client:
        if not client.nthreads():
            warnings.warn(f"The cluster at {address} has no worker yet; waiting.", stacklevel=2)
        play = functools.partial(_play_in_worker, parcel=parcel)
        try:
            for future in as_completed(client.map(play, todo, pure=False), loop=client.loop):
                yield future.result()
        except (KilledWorker, CancelledError) as error:
            raise WorkerError(
                f"The cluster at {address} lost its scheduler, or one job killed several "
                "workers; run the same command again to resume."
            ) from error
