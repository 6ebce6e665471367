"""Independent jobs on the local cores, or on a Dask cluster. Results come in the order of the jobs."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from itertools import chain, islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

from threadpoolctl import threadpool_limits

from catalogs.support.errors import InputError, VlbiError

T = TypeVar("T")
R = TypeVar("R")
_RESTARTS = 3
_JOBS_PER_WORKER = 4  # in flight at once, so that one slow job does not leave the other workers idle
_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # a starting worker imports nothing from the current folder
}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    function: Callable[[T], R], jobs: Iterable[T], workers: int | None = None, cluster: str | None = None
) -> Iterator[R]:
    """The result of each job, in order. The jobs of a worker that dies are run again.

    Jobs are drawn only as there is room for them, so memory does not grow with their number.
    """
    waiting = iter(jobs)
    first_jobs = list(islice(waiting, workers or cores()))
    workers = len(first_jobs)
    waiting = chain(first_jobs, waiting)
    if cluster is None and workers <= 1:
        yield from (_alone(function, job) for job in waiting)
        return
    for _ in range(_RESTARTS):
        unfinished: deque[T] = deque()
        futures: deque[Future[R]] = deque()
        with _local_pool(workers) if cluster is None else _cluster_pool(cluster) as (pool, size):
            try:
                while True:
                    for job in islice(waiting, _JOBS_PER_WORKER * size - len(futures)):
                        unfinished.append(job)
                        with _interrupts_held():
                            futures.append(pool.submit(_alone, function, job))
                    if not futures:
                        return
                    result = futures.popleft().result()
                    unfinished.popleft()
                    yield result
            except BrokenExecutor:
                waiting = chain(unfinished, waiting)
    raise VlbiError(f"worker processes died {_RESTARTS} times; the machine may be short of memory, so try --workers 1")


def _alone(function: Callable[[T], R], job: T) -> R:
    """With one thread of linear algebra, a job gives the same digits wherever it runs."""
    with threadpool_limits(1):
        return function(job)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that is started in this block never gets Ctrl-C, which would print a traceback while it loads."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # if it started later, with a worker, it would let Ctrl-C through again
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


@contextmanager
def _local_pool(workers: int) -> Iterator[tuple[Executor, int]]:
    """An executor and its number of workers. They never import the user's script, so it needs no `__main__` guard."""
    from loky import ProcessPoolExecutor

    lifeline, held_end = Pipe(duplex=False)
    with lifeline, held_end:
        pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(lifeline,), env=_WORKER_ENVIRONMENT)
        try:
            yield pool, workers
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
        pool.shutdown()


def _start_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent on this pipe. The system closes it when the parent ends, even by SIGKILL."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


@contextmanager
def _cluster_pool(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor, and the number of the cluster's threads: two at least, since workers may join later."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask: install vlbisched with the extra [cluster]") from None
    try:
        client = Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}") from error
    with client:
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 2)
