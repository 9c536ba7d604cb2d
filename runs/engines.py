"""Where episodes run: in this process, or in several local ones."""

import signal
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import TypeVar

import loky
from loky.backend import resource_tracker as loky_tracker
from threadpoolctl import threadpool_limits

from markets.errors import check

Job = TypeVar("Job")
Output = TypeVar("Output")

# One thread each: BLAS gains nothing on arrays this small, and its sums vary with its threads.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# A process takes about as long to start as this many episodes take to run.
_JOBS_PER_WORKER = 6
# A worker whose parent was killed exits after this long.
_IDLE_SECONDS = 10


class WorkerDiedError(RuntimeError):
    """A job took its process down with it."""


def count_workers(workers: int | None, jobs: int) -> int:
    if workers is None:
        return max(min(loky.cpu_count(), jobs // _JOBS_PER_WORKER), 1)
    check("workers", workers, at_least=1, at_most=1024)
    return max(min(workers, jobs), 1)


def run_locally(
    work: Callable[[Job], Output], jobs: Sequence[Job], workers: int
) -> Generator[tuple[Job, Output | Exception], None, None]:
    """Yield each job as it ends, with its output or with what it raised."""
    if workers > 1:
        yield from _in_processes(work, deque(jobs), workers)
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
    work: Callable[[Job], Output], queue: deque[Job], workers: int
) -> Generator[tuple[Job, Output | Exception], None, None]:
    """A dead process breaks its whole pool, so the jobs under way are then tried one by one."""
    while queue:
        under_way: dict[Future[Output], Job] = {}
        pool = _pool(workers)
        try:
            while queue or under_way:
                while queue and len(under_way) < 2 * workers:
                    with _interrupts_held_back():
                        future = pool.submit(work, queue[0])
                        under_way[future] = queue.popleft()
                for future in wait(under_way, return_when=FIRST_COMPLETED).done:
                    error = future.exception()
                    if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | None):
                        raise BrokenExecutor
                    yield under_way.pop(future), error or future.result()
        except BrokenExecutor:
            pass
        finally:
            pool.shutdown(wait=True, kill_workers=bool(under_way))
        for job in under_way.values():
            yield job, _alone(work, job)


def _alone(work: Callable[[Job], Output], job: Job) -> Output | Exception:
    with _pool(1) as pool:
        with _interrupts_held_back():
            future = pool.submit(work, job)
        error = future.exception()
    if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | None):
        return WorkerDiedError("its process died, perhaps for lack of memory")
    return error or future.result()


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A process that starts meanwhile inherits this, and is deaf to Ctrl-C from the start."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # These start on first use, and would let interrupts in again as they did so.
    loky_tracker.ensure_running()
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _pool(workers: int) -> loky.ProcessPoolExecutor:
    # Ctrl-C reaches every process, but only the parent should act on it.
    calm = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    return loky.ProcessPoolExecutor(workers, env=ONE_THREAD, timeout=_IDLE_SECONDS, **calm)
