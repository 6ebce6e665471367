"""Independent jobs on the local cores, or on a Dask cluster. Results come in the order of the jobs."""

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from catalogs.errors import InputError, VlbiError

T = TypeVar("T")
R = TypeVar("R")
_RESTARTS = 3


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _alone(function: Callable[[T], R], job: T) -> R:
    """With one thread of linear algebra, a job gives the same digits wherever it runs."""
    with threadpool_limits(1):
        return function(job)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def _executor(workers: int, cluster: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs to keep in flight."""
    if cluster is None:
        pool = ProcessPoolExecutor(workers, initializer=_leave_interrupts_to_parent)
        if sys.version_info < (3, 11, 5):  # these wait for ever to send a large job to workers that have died
            vars(pool)["_call_queue"].cancel_join_thread()
        try:
            yield pool, 4 * workers
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask: install vlbisched with the extra [cluster]") from None
    try:
        client = Client(cluster, timeout="10s", set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {cluster}") from error
    with client:
        yield client.get_executor(pure=False), 4 * max(sum(client.nthreads().values()), 2)


def spread(
    function: Callable[[T], R], jobs: Iterable[T], workers: int | None = None, cluster: str | None = None
) -> Iterator[R]:
    """Only a few jobs are under way at once, so memory does not grow with their number. A dead worker's are rerun."""
    waiting = deque(jobs)
    workers = min(workers or cores(), len(waiting))
    if cluster is None and workers <= 1:
        yield from (_alone(function, job) for job in waiting)
        return
    for _ in range(_RESTARTS):
        running: deque[tuple[T, Future[Any]]] = deque()
        with _executor(workers, cluster) as (pool, ahead):
            try:
                while waiting or running:
                    while waiting and len(running) < ahead:
                        running.append((waiting[0], pool.submit(_alone, function, waiting[0])))
                        waiting.popleft()
                    result = running[0][1].result()
                    running.popleft()
                    yield result
                return
            except BrokenExecutor:
                waiting.extendleft(job for job, _ in reversed(running))
    raise VlbiError(f"worker processes died {_RESTARTS} times; the machine may be short of memory, so try --workers 1")
