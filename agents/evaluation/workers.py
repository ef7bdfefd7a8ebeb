"""Where jobs run: in this process, in new workers for each evaluation, or on a Dask cluster."""

import functools
import itertools
import multiprocessing
import os
import pickle
import signal
import threading
import uuid
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

import cloudpickle
import loky
from threadpoolctl import threadpool_limits

from vfc_gym.errors import InputError, require_extra

from .contents import Contents
from .episodes import Job, Outcomes, Plan, Player
from .fresh_code import UsersCode
from .user_code import describe, is_import_path

_CONNECT_TIMEOUT_S = 10
_ONE_THREAD = {
    "VECLIB_MAXIMUM_THREADS": "1",
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")},
}
# Policies hold state, and two threads in one interpreter would spoil each other's timings.
_ONE_JOB_AT_A_TIME = threading.Lock()


class WorkerError(InputError):
    """The workers cannot be reached, or were lost."""


class _Parcel(NamedTuple):
    """A pickled plan. A worker opens it only once it can import from the user's folder."""

    run_id: str
    code: UsersCode
    plan: bytes


class Reply(NamedTuple):
    """A finished job, with the digest of its episode as the process that played it drew it."""

    job: Job
    content: str
    outcomes: Outcomes
    warnings: Sequence[str] = ()


_Replies = Generator[Reply, None, None]


def play_jobs(player: Player, todo: Sequence[Job], jobs: int, dask: str | None) -> _Replies:
    """The replies as they arrive, in any order."""
    if not todo or (dask is None and min(jobs, len(todo)) == 1):
        with threadpool_limits(1):  # as in a worker, so that sums are rounded alike
            yield from map(functools.partial(_play, player, Contents(player.plan)), todo)
        return
    parcel = _pack(player.plan)
    replies = _on_processes(parcel, todo, jobs) if dask is None else _on_dask(parcel, todo, dask)
    with closing(replies):
        for reply in replies:
            for message in reply.warnings:
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            yield reply


def _play(player: Player, contents: Contents, job: Job) -> Reply:
    return Reply(job, contents.of(job.point, job.episode), player.play(job))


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
def _open(parcel: _Parcel) -> tuple[Player, Contents]:
    parcel.code.check()
    try:
        player = Player(pickle.loads(parcel.plan))
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load your policy or model ({describe(error)}); it needs the same "
            "packages, and your files under the same paths."
        ) from error
    threadpool_limits(1)
    return player, Contents(player.plan)


def _play_in_worker(job: Job, parcel: _Parcel) -> Reply:
    with _ONE_JOB_AT_A_TIME:
        try:
            opened = _open(parcel)
            with warnings.catch_warnings(record=True) as caught:
                reply = _play(*opened, job)
        finally:
            parcel.code.check()  # what has just been imported
    return reply._replace(warnings=[str(warning.message) for warning in caught])


def _play_on_cluster(job: Job, parcel: _Parcel) -> Reply:
    parcel.code.make_importable()
    return _play_in_worker(job, parcel)


def _on_processes(parcel: _Parcel, todo: Sequence[Job], jobs: int) -> _Replies:
    count = min(jobs, len(todo))
    try:
        with new_workers(count, **_ONE_THREAD) as pool:
            submitted = (pool.submit(_play_in_worker, job, parcel) for job in todo)
            running: set[Future[Reply]] = set()
            while running := running | set(itertools.islice(submitted, 2 * count - len(running))):
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
    except BrokenExecutor as error:
        raise WorkerError(
            "A worker process died, from lack of memory or a crash in a policy; "
            "run the same command again to resume, perhaps with fewer --jobs."
        ) from error


@contextmanager
def new_workers(count: int, **environment_variables: str) -> Iterator[Executor]:
    """Processes that end with the block, or with this process if it is killed.

    Unlike the standard library's workers, loky's do not run the user's script again.
    """
    lifeline, our_end = multiprocessing.Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(
        count, initializer=_end_with_parent, initargs=(lifeline,), env=environment_variables
    )
    with lifeline, our_end:
        try:
            with _ctrl_c_ignored():
                pool.submit(int)  # the first job starts all workers
            yield pool
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()


def _end_with_parent(lifeline: Connection) -> None:
    """The system closes the other end of `lifeline` even if the parent is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, that is not inherited
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Children inherit this. A terminal signals them too, and each would print a traceback."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
            restore.callback(signal.signal, signal.SIGINT, usual or signal.SIG_DFL)
        yield


def _on_dask(parcel: _Parcel, todo: Sequence[Job], address: str) -> _Replies:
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
        play = functools.partial(_play_on_cluster, parcel=parcel)
        try:
            for future in as_completed(client.map(play, todo, pure=False), loop=client.loop):
                yield future.result()
        except (KilledWorker, CancelledError) as error:
            raise WorkerError(
                f"The cluster at {address} lost its scheduler, or one job killed several "
                "workers; run the same command again to resume."
            ) from error
