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
from typing import Any

import joblib

from montecarlo.checks.check import StudyError
from montecarlo.running.cluster import on_dask
from montecarlo.running.jobs import KILLER, Failure, Job, Results, attempt
from montecarlo.running.neighbours import Neighbours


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
        return _on_joblib(self.n_jobs, sent) if self.client is None else on_dask(self.client, sent)


def _beside(neighbours: Neighbours, job: Callable[..., Any], *arguments: Any) -> Any:
    """For what a study imports only once it runs."""
    neighbours.activate()
    return job(*arguments)


def _do(tag: Any, *job: Any) -> tuple[Any, Any]:
    return tag, attempt(*job)


def _on_joblib(n_jobs: int, jobs: Iterator[Job]) -> Results:
    """A death breaks the whole pool, so the jobs that were out are then tried one at a time."""
    while suspects := (yield from _until_a_death(n_jobs, jobs)):
        try:
            list(_pool(n_jobs)([joblib.delayed(os.getpid)()]))
        except BrokenExecutor:
            raise StudyError("the workers die as they start, perhaps for lack of memory") from None
        for job in suspects:
            if (yield from _until_a_death(n_jobs, iter([job]))):
                yield job[0], Failure(KILLER)


def _until_a_death(n_jobs: int, jobs: Iterator[Job]) -> Generator[tuple[Any, Any], None, list[Job]]:
    """Yields results, and returns the jobs that were unfinished if a worker died."""
    out: dict[int, Job] = {}
    # joblib asks for jobs from a thread of its own, perhaps even after the pool has broken.
    asking, over = threading.Lock(), threading.Event()

    def calls() -> Iterator[Any]:
        for number in itertools.count():
            with asking:
                if over.is_set() or (job := next(jobs, None)) is None:
                    return
                out[number] = job
            yield joblib.delayed(_do)(number, *job[1:])

    try:
        results = _pool(n_jobs)(calls())
        try:
            for number, result in results:
                yield out.pop(number)[0], result
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that unfinished jobs were cancelled
                results.close()
    except BrokenExecutor:
        if not out:
            raise StudyError("a worker died, perhaps for lack of memory") from None
    finally:
        with asking:
            over.set()
    return list(out.values())


def _pool(n_jobs: int) -> Any:
    return joblib.Parallel(
        n_jobs,
        return_as="generator_unordered",
        batch_size=1,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )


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
