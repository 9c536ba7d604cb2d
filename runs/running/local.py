"""Running episodes on this computer, in this process or in a pool of worker processes."""

import gc
import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import loky
from loky.backend import resource_tracker as loky_tracker
from threadpoolctl import threadpool_limits

from longevity_common.errors import whole_number
from runs.running.forking import can_fork

Job = TypeVar("Job")
Output = TypeVar("Output")
Warned = tuple[str, type[Warning], str, int]

# One thread each: BLAS gains nothing on arrays this small, and its sums vary with its threads.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# A process that is not forked takes about as long to start as this many episodes.
_JOBS_PER_WORKER = 6
# A worker whose parent was killed exits after this long.
_IDLE_SECONDS = 10
_work: Callable[[Any], Any]
"""The function that a worker process applies to each job."""
_forked = False
# Python's filters of warnings are shared by all threads, and a Dask worker may have several.
_ONE_AT_A_TIME = threading.RLock()
_shown: dict[Any, Any] = {}


class WorkerDiedError(RuntimeError):
    """The worker process that was running a job died."""


def with_warnings(work: Callable[[Job], Output], job: Job) -> tuple[Output, list[Warned]]:
    """Run a job in a worker, and return its output and its warnings for the parent to show."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True, action="default") as caught:
        output = work(job)
    return output, [(str(w.message), w.category, w.filename, w.lineno) for w in caught]


def passed_on(output: Output, caught: list[Warned]) -> Output:
    """Reissue a worker's warnings in this process, and return the worker's output."""
    for message, category, file, line in caught:
        warnings.warn_explicit(message, category, file, line, registry=_shown)
    return output


def count_workers(workers: int | None, jobs: int) -> int:
    if workers is None:
        return max(min(loky.cpu_count(), jobs if can_fork() else jobs // _JOBS_PER_WORKER), 1)
    return max(min(whole_number("workers", workers, at_least=1, at_most=1024), jobs), 1)


def run_locally(
    work: Callable[[Job], Output],
    jobs: Sequence[Job],
    workers: int,
    meanwhile: Callable[[], object] | None = None,
) -> Generator[tuple[Job, Output | Exception], None, None]:
    """Yield each job as it ends, with its output or with what it raised.

    This process calls `meanwhile` once, while the first jobs run in the workers.
    """
    if workers > 1 or meanwhile:
        yield from _in_processes(work, deque(jobs), workers, meanwhile)
        return
    with threadpool_limits(1):
        for job in jobs:
            output: Output | Exception
            try:
                output = work(job)
            except Exception as error:
                output = error
            yield job, output


def _in_processes(
    work: Callable[[Job], Output],
    queue: deque[Job],
    workers: int,
    meanwhile: Callable[[], object] | None,
) -> Generator[tuple[Job, Output | Exception], None, None]:
    """Run jobs in a process pool.

    A worker that dies breaks the whole pool, so the jobs that were running are then retried one at
    a time.
    """
    while queue:
        under_way: dict[Future[Any], Job] = {}
        forks = can_fork()
        pool = _pool(work, workers, forks)
        try:
            while queue or under_way:
                while queue and len(under_way) < 2 * workers:
                    with _interrupts_held_back(forks):
                        future = pool.submit(_do, queue[0])
                        under_way[future] = queue.popleft()
                if meanwhile:
                    meanwhile()
                    meanwhile = None
                for future in wait(under_way, return_when=FIRST_COMPLETED).done:
                    error = future.exception()
                    if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | None):
                        raise BrokenExecutor
                    yield under_way.pop(future), error or passed_on(*future.result())
        except BrokenExecutor:
            pass
        finally:
            pool.shutdown(wait=True, kill_workers=bool(under_way))
        for job in under_way.values():
            yield job, _alone(work, job)


def _alone(work: Callable[[Job], Output], job: Job) -> Output | Exception:
    with _pool(work, 1, forks=False) as pool:
        with _interrupts_held_back(forks=False):
            future = pool.submit(_do, job)
        error = future.exception()
    if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | None):
        return WorkerDiedError("its process died, perhaps for lack of memory")
    return error or passed_on(*future.result())


@contextmanager
def _interrupts_held_back(forks: bool) -> Iterator[None]:
    """Block Ctrl-C, so that any process started in this context begins with it blocked too."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The resource trackers start on first use, and would unblock Ctrl-C as they did so.
    if not forks:
        loky_tracker.ensure_running()
        resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _pool(work: Callable[[Job], Output], workers: int, forks: bool) -> loky.ProcessPoolExecutor:
    if forks:
        gc.freeze()  # Stops workers' garbage collectors from touching, and so copying, our memory.
    start = {"context": multiprocessing.get_context("fork")} if forks else {"env": ONE_THREAD}
    return loky.ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, initializer=_prepare, initargs=(work, forks), **start
    )


def _prepare(work: Callable[[Job], Output], forked: bool) -> None:
    """Set up a worker process before its first job."""
    global _work, _forked
    _work, _forked = work, forked
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Only the parent should act on Ctrl-C.
    if forked:
        threadpool_limits(1)
        threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Exit when the parent does, since a forked worker shares its lock on the results folder."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(job: Any) -> Any:
    if _forked:  # A forked worker seldom collects garbage, so finished runs would pile up.
        gc.collect()
    return with_warnings(_work, job)
