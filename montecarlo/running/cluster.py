"""Jobs on a dask cluster. They go directly: joblib's backend hangs on a job that kills workers."""

import itertools
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from montecarlo.checks.check import StudyError
from montecarlo.running.jobs import KILLER, Failure, Job, Results, attempt

_WAIT_FOR_WORKERS = 300
_SECONDS_BETWEEN_COUNTS, _SECONDS_BETWEEN_LOOKS = 1.0, 0.02
# Jobs out for each thread, which keep it busy while results travel or a checkpoint is written.
_JOBS_PER_THREAD = 3


class ClusterLost(StudyError):
    """No later study could run either."""


def on_dask(client: Any, jobs: Iterator[Job]) -> Results:
    pending: dict[Any, Any] = {}
    try:
        yield from _exchange(client, jobs, pending)
    except StudyError:
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        pending.clear()
        raise ClusterLost("the dask scheduler was lost") from error
    finally:
        if pending and client.status == "running":
            with suppress(OSError):
                client.cancel(list(pending))


def _exchange(client: Any, jobs: Iterator[Job], pending: dict[Any, Any]) -> Results:
    """Each request costs a round trip, so jobs go out, and results come back, in batches."""
    for threads in _threads(client):
        room = max(_JOBS_PER_THREAD * threads + 2 - len(pending), 0)
        if batch := list(itertools.islice(jobs, room)):
            futures = client.map(_call, [_Opaque(job) for _, *job in batch], pure=False)
            pending.update(zip(futures, (tag for tag, *_ in batch), strict=True))
        if not pending:
            return
        # dask's own `wait` starts a coroutine for every future, which costs more than the jobs do.
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        done = [future for future in pending if future.done()]
        for future, result in zip(done, _collect(client, done), strict=True):
            yield pending.pop(future), result


def _threads(client: Any) -> Iterator[int]:
    """The cluster's size as last counted, for ever. Workers may come and go."""
    manned = time.monotonic()
    while True:
        threads, counted = sum(client.nthreads().values()), time.monotonic()
        manned = counted if threads else manned
        if counted - manned > _WAIT_FOR_WORKERS:
            raise ClusterLost(f"the cluster has had no workers for {_WAIT_FOR_WORKERS} seconds")
        yield threads
        while time.monotonic() - counted < _SECONDS_BETWEEN_COUNTS:
            yield threads


def _collect(client: Any, futures: list[Any]) -> list[Any]:
    from distributed import KilledWorker

    try:
        return client.gather(futures) if futures else []
    except KilledWorker:
        if len(futures) == 1:
            return [Failure(KILLER)]
    return [_collect(client, [future])[0] for future in futures]


class _Opaque:
    """dask would search plain arguments for tasks."""

    def __init__(self, job: list[Any]) -> None:
        self.job = job


def _call(opaque: _Opaque) -> Any:
    return attempt(*opaque.job)
