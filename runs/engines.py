"""Where episodes run: in this process, in several local ones, or on a Dask cluster."""

import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from importlib import metadata
from typing import TypeVar

import loky
from threadpoolctl import threadpool_limits

from markets.errors import InputError, check
from runs.extras import need

Job = TypeVar("Job")
Output = TypeVar("Output")

# One thread each: BLAS gains nothing on arrays this small, and its sums vary with its threads.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# A process takes about as long to start as this many episodes take to run.
_JOBS_PER_WORKER = 6
# A worker whose parent was killed exits after this long.
_IDLE_SECONDS = 10
_CONNECT_SECONDS = 10
_CLUSTER_BACKLOG = 2000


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
        future = pool.submit(work, job)
        error = future.exception()
    if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | None):
        return WorkerDiedError("its process died, perhaps for lack of memory")
    return error or future.result()


def _pool(workers: int) -> loky.ProcessPoolExecutor:
    # Ctrl-C reaches every process, but only the parent should act on it.
    calm = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    return loky.ProcessPoolExecutor(workers, env=ONE_THREAD, timeout=_IDLE_SECONDS, **calm)


def run_on_cluster(
    work: Callable[[Job], Output], jobs: Sequence[Job], address: str
) -> Generator[tuple[Job, Output | Exception], None, None]:
    """Like `run_locally`. Dask gives the jobs of a worker that dies to another."""
    distributed = need("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    queue, version = deque(jobs), metadata.version("longevity-abm")
    under_way: dict[Future[Output], Job] = {}
    with client:
        finished = distributed.as_completed(loop=client.loop)
        while queue or under_way:
            while queue and len(under_way) < _CLUSTER_BACKLOG:
                future = client.submit(partial(_on_worker, work, queue[0], version), pure=False)
                under_way[future] = queue.popleft()
                finished.add(future)
            future = next(finished)
            try:
                output = future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise ConnectionError(f"lost the Dask scheduler at {address}") from error
                output = error
            yield under_way.pop(future), output


def _on_worker(work: Callable[[Job], Output], job: Job, version: str) -> Output:
    if (own := metadata.version("longevity-abm")) != version:
        raise RuntimeError(f"the worker has longevity-abm {own}, not {version}")
    threadpool_limits(1)  # For good: the worker's other threads may be in mid-episode.
    return work(job)
