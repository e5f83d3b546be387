"""The one way to run many fits: here, on all cores, or on a Dask cluster, with the same results in order."""

import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias, TypeVar

from garchcli.errors import DataError, GarchError, UsageError, missing_extra

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress: TypeAlias = Callable[[int, int], None]  # called with the tasks done and their total

_FORK = sys.platform == "linux"  # elsewhere a worker must import NumPy afresh
_WORTH_WORKERS = 0.08 if _FORK else 1.0  # seconds of work left
_CHUNK_SECONDS = 0.02
_CONNECT_SECONDS = 5


class Failure(NamedTuple):
    """A task that ended in an error."""

    message: str


def attempt(function: Callable[[Task], Outcome], task: Task) -> Outcome | Failure:
    """So that one task's bad data never ends a batch. A wrong option is wrong for all, and does."""
    try:
        return function(task)
    except UsageError:
        raise
    except (ValueError, ArithmeticError) as error:
        return Failure(str(error) if isinstance(error, GarchError) else f"numerical failure: {error}")


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Runner:
    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise UsageError(f"--jobs must be at least 1, not {self.jobs}")

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Lazily, so that memory does not grow with the number of tasks."""
        for done, outcome in enumerate(self._outcomes(function, tasks), 1):
            if self.progress:
                self.progress(done, len(tasks))
            yield outcome

    def _outcomes(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Tasks run here until their pace shows that workers would repay their start."""
        waiting, spent, done = iter(tasks), 0.0, 0
        for done, task in enumerate(waiting, 1) if not self.scheduler else ():
            began = time.perf_counter()
            outcome = function(task)
            spent += time.perf_counter() - began
            yield outcome
            left = len(tasks) - done
            if self.jobs > 1 and left > 1 and spent > 0.005 and spent / done * left > _WORTH_WORKERS:
                break
        if done == len(tasks):
            return
        workers = min(self.jobs, len(tasks) - done, 61)  # Windows allows no more
        size = max(1, int(_CHUNK_SECONDS * done / spent)) if done else max(1, min(len(tasks) // 200, 20))
        chunks = iter(lambda: list(islice(waiting, size)), [])
        pool: AbstractContextManager = _cluster(self.scheduler) if self.scheduler else _processes(workers)
        with pool as (submit, window):
            pending = deque(submit(function, chunk) for chunk in islice(chunks, window))
            while pending:
                outcomes = pending.popleft()()
                pending.extend(submit(function, chunk) for chunk in islice(chunks, 1))
                yield from outcomes


def _run_chunk(function: Callable[[Task], Outcome], chunk: Iterable[Task]) -> list[Outcome]:
    return list(map(function, chunk))


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _processes(workers: int) -> Iterator[tuple[Callable, int]]:
    """A function that submits a chunk and returns the wait for it; and how many to keep submitted."""
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork" if _FORK else "spawn"), _leave_interrupts_to_parent
    )

    def submit(function: Callable, chunk: list) -> Callable[[], list]:
        """If a worker has been killed, its work is done here."""
        try:
            future = pool.submit(_run_chunk, function, chunk)
        except BrokenProcessPool:
            return lambda: _run_chunk(function, chunk)
        return lambda: (
            _run_chunk(function, chunk)
            if isinstance(future.exception(), BrokenProcessPool)
            else future.result()
        )

    try:
        yield submit, 4 * workers
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Callable, int]]:
    """The same on a Dask cluster, which itself reruns the work of a lost worker."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    from concurrent.futures import CancelledError

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise DataError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, or check the address."
        ) from None

    def submit(function: Callable, chunk: list) -> Callable[[], Any]:
        # Wrapped, so that Dask does not read the tasks as a graph of its own.
        return client.submit(partial(_run_chunk, function, chunk), pure=False).result

    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise DataError(
                f"the scheduler at {address} has no workers. Start one with `dask worker {address}`."
            ) from None
        try:
            yield submit, 4 * max(sum(client.nthreads().values()), 4)
        except (KilledWorker, CancelledError, OSError) as error:
            raise DataError(
                f"the cluster at {address} lost the work ({type(error).__name__}). "
                "Check that it is up, and that every worker has this version of garchcli."
            ) from None
