"""Where jobs run: in this process, on joblib's workers, or on a dask cluster."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, TypeAlias

import joblib

from montecarlo.checks.check import StudyError
from montecarlo.running.failures import Failure, attempt
from montecarlo.running.neighbours import Neighbours

# A tag that comes back with the result, then a function and its arguments.
Job: TypeAlias = tuple[Any, ...]
Results: TypeAlias = Generator[tuple[Any, Any], None, None]

_WAIT_FOR_WORKERS = 300


@dataclass(frozen=True)
class Workers:
    n_jobs: int
    client: Any
    neighbours: Neighbours

    @property
    def remote(self) -> bool:
        return self.client is not None or joblib.effective_n_jobs(self.n_jobs) > 1

    def run(self, jobs: Iterable[Job]) -> Results:
        """Each job's tag and result, as they finish. Closing the generator cancels the rest."""
        if not self.remote:
            return (_do(*job) for job in jobs)
        sent = ((tag, _beside, self.neighbours, *job) for tag, *job in jobs)
        return _on_joblib(self.n_jobs, sent) if self.client is None else _on_dask(self.client, sent)


def _beside(neighbours: Neighbours, job: Callable[..., Any], *arguments: Any) -> Any:
    """For what a study imports only once it runs."""
    neighbours.activate()
    return job(*arguments)


def _do(tag: Any, *job: Any) -> tuple[Any, Any]:
    return tag, attempt(*job)


def _on_joblib(n_jobs: int, jobs: Iterable[Job]) -> Results:
    parallel = joblib.Parallel(
        n_jobs,
        return_as="generator_unordered",
        batch_size=1,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )
    results = parallel(joblib.delayed(_do)(*job) for job in jobs)
    try:
        # Not `yield from`, which would close joblib's generator before its warning is silenced.
        for result in results:  # noqa: UP028
            yield result
    except BrokenExecutor:
        raise StudyError("a worker died, perhaps for lack of memory") from None
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that unfinished jobs were cancelled
            results.close()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it, however it dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # A launcher may stand between the two on Windows, where a dead parent goes unnoticed anyway.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(client: Any, jobs: Iterator[Job]) -> Results:
    """Submits directly: joblib's dask backend hangs when a job keeps killing its worker."""
    from distributed import KilledWorker, wait

    pending: dict[Any, Any] = {}
    manned = time.monotonic()
    try:
        while True:
            threads = sum(client.nthreads().values())
            if threads:
                manned = time.monotonic()
            elif time.monotonic() - manned > _WAIT_FOR_WORKERS:
                raise StudyError(f"the cluster has had no workers for {_WAIT_FOR_WORKERS} seconds")
            for tag, *job in itertools.islice(jobs, max(2 * threads + 2 - len(pending), 0)):
                pending[client.submit(_Call(job), pure=False)] = tag
            if not pending:
                return
            try:
                with client.as_current():
                    wait(list(pending), timeout=1, return_when="FIRST_COMPLETED")
            except TimeoutError:
                continue
            for future in [future for future in pending if future.done()]:
                try:
                    result = future.result()
                except KilledWorker:
                    result = Failure("it kept killing its workers")
                yield pending.pop(future), result
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


class _Call:
    """A job as one opaque callable, since dask would search plain arguments for tasks."""

    def __init__(self, job: list[Any]) -> None:
        self.job = job

    def __call__(self) -> Any:
        return attempt(*self.job)
