"""Running episodes on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import nullcontext
from functools import partial
from importlib import metadata
from typing import Any

import cloudpickle

from longevity_common.errors import InputError, note
from longevity_common.lazy import need
from runs.running.local import Job, Output, passed_on, with_warnings

_CONNECT_SECONDS = 10
_BACKLOG = 2000
_SECONDS_BETWEEN_LOOKS = 2


def run_on_cluster(
    work: Callable[[Job], Output], jobs: Sequence[Job], scheduler: Any
) -> Generator[tuple[Job, Output | Exception], None, None]:
    """Yield each job as it ends, as `run_locally` does. Dask reassigns a dead worker's jobs."""
    distributed = need("distributed", "cluster")
    is_theirs = isinstance(scheduler, distributed.Client)
    if not (is_theirs or isinstance(scheduler, str) or hasattr(scheduler, "scheduler_address")):
        raise InputError(f"scheduler must be a Dask address or client, not {scheduler!r:.60}")
    try:
        options = {"timeout": _CONNECT_SECONDS, "set_as_default": False}
        client = scheduler if is_theirs else distributed.Client(scheduler, **options)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    if client.status != "running":
        raise InputError("that Dask client has been closed")
    address, watched = client.scheduler.address, partial(with_warnings, work)
    queue, on_worker = deque(jobs), _unpacker(metadata.version("longevity-abm"))
    under_way: dict[Any, Job] = {}
    with nullcontext() if is_theirs else client:
        finished = distributed.as_completed(loop=client.loop)
        while queue or under_way:
            while queue and len(under_way) < _BACKLOG:
                packed = cloudpickle.dumps((watched, queue[0]))
                future = client.submit(on_worker, packed, pure=False)
                under_way[future] = queue.popleft()
                finished.add(future)
            future = _next_finished(finished, client, address)
            try:
                fault, output = future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise ConnectionError(f"lost the Dask scheduler at {address}") from error
                fault, output = "", error
            if fault:
                raise InputError(
                    f"a Dask worker at {address} cannot run this: {fault}. Install this version of "
                    "longevity-abm, and any module of your own, for each worker. Then run it again"
                )
            job = under_way.pop(future)
            yield job, output if isinstance(output, Exception) else passed_on(*output)


def _next_finished(finished: Any, client: Any, address: str) -> Any:
    """Wait for the next finished future. If the cluster has no worker yet, warn once."""
    last_look, warned = time.monotonic(), False
    while not finished.has_ready():
        time.sleep(0.01)
        if not warned and time.monotonic() - last_look > _SECONDS_BETWEEN_LOOKS:
            try:
                warned, last_look = not client.nthreads(), time.monotonic()
            except Exception as error:
                raise ConnectionError(f"lost the Dask scheduler at {address}") from error
            if warned:
                note(
                    f"waiting for a worker to join the Dask scheduler: run `dask worker {address}`"
                )
    return next(finished)


def _unpacker(version: str) -> Callable[[bytes], tuple[str, Any]]:
    """Return the function that a worker runs.

    The function is nested so that it is pickled by value. A worker that lacks this package can then
    still run it, and report that the package is missing.
    """

    def unpack_and_run(packed: bytes) -> "tuple[str, Any]":
        import pickle
        from importlib import metadata

        try:
            if (own := metadata.version("longevity-abm")) != version:
                return f"it has longevity-abm {own}, not {version}", None
            from threadpoolctl import threadpool_limits

            work, job = pickle.loads(packed)
        except ImportError as error:
            return str(error), None
        threadpool_limits(1)  # Never restored: the worker's other threads may be in mid-run.
        return "", work(job)

    return unpack_and_run
