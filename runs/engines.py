"""Where episodes run: in this process, or in several local ones."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import TypeVar

import loky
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
) -> Iterator[tuple[Job, Output | Exception]]:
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
) -> Iterator[tuple[Job, Output | Exception]]:
    """A dead process breaks its whole pool, so the jobs under way are then tried one by one."""
    while queue:
        under_way: dict[Future[Output], Job] = {}
        pool = loky.ProcessPoolExecutor(workers, env=ONE_THREAD, timeout=_IDLE_SECONDS)
        try:
            while queue or under_way:
                while queue and len(under_way) < 2 * workers:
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
    with loky.ProcessPoolExecutor(1, env=ONE_THREAD, timeout=_IDLE_SECONDS) as pool:
        future = pool.submit(work, job)
        error = future.exception()
    if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | None):
        return WorkerDiedError("its process died, perhaps for lack of memory")
    return error or future.result()
