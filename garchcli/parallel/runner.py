"""The one way to run many tasks: here, on all cores, or on a Dask cluster, with the same results in order.

Workers get their tasks in chunks, since each message to a worker takes time.
"""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from garchcli.errors import UsageError

if TYPE_CHECKING:
    from garchcli.parallel.cluster import Cluster
    from garchcli.parallel.workers import Workers

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress: TypeAlias = Callable[[int, int], None]  # called with the tasks done and their total

# Workers are started only if more than this many seconds of work are left, since they take time to start.
_SECONDS_WORTH_FORKING = 0.08
_SECONDS_WORTH_SPAWNING = 1.0  # a worker that is not forked must first import NumPy

_TRIAL_SECONDS = 0.005  # of work, before the time per task is trusted
_CHUNK_SECONDS = 0.02  # long beside the cost of a message, and short enough to share the work evenly
_GROUPS_PER_JOB = 6  # with fewer, some workers would stand idle for long at the end
_MOST_WORKERS = 61 if sys.platform == "win32" else sys.maxsize  # Windows cannot wait on more processes

# The time per task on a cluster is not known, so its chunks go by the number of tasks.
_CLUSTER_CHUNKS = 200
_LARGEST_CLUSTER_CHUNK = 20


def all_cores() -> int:
    """Return the number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_fork() -> bool:
    """Return whether it is safe to fork workers, which it is on Linux while no other thread runs.

    A fork copies only one thread, so a lock that another one holds would stay locked in the worker.
    """
    threading = sys.modules.get("threading")
    if sys.platform != "linux" or (threading and threading.active_count() > 1):
        return False
    try:
        names = [_thread_name(thread_id) for thread_id in os.listdir("/proc/self/task")]
    except OSError:
        return False
    if len(names) == 1:
        return True
    # Threads without a name of their own are OpenBLAS's, which stop for a fork, or Arrow's, which do not.
    return len(set(names)) == 1 and "pyarrow" not in sys.modules


def _thread_name(thread_id: str) -> bytes:
    with open(f"/proc/self/task/{thread_id}/comm", "rb") as file:
        return file.read()


def _is_worth_workers(seconds_left: float) -> bool:
    """Return whether so much work is left that starting worker processes would save time."""
    return seconds_left > _SECONDS_WORTH_SPAWNING or (seconds_left > _SECONDS_WORTH_FORKING and can_fork())


def _chunks(tasks: Iterator[Task], size: int) -> Iterator[list[Task]]:
    """Yield the tasks in lists of this size; the last may be shorter."""
    while chunk := list(islice(tasks, size)):
        yield chunk


def _run_group(
    function: Callable[[range], list[Outcome]], tasks: range, size: int, first: int
) -> list[Outcome]:
    return function(tasks[first : first + size])


@dataclass(eq=False, repr=False)
class Runner:
    """Runs tasks in up to `jobs` processes or, given the address of a `scheduler`, on its Dask cluster."""

    jobs: int = 1
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise UsageError(f"`--jobs` must be at least 1, not {self.jobs}")
        if self.scheduler == "":
            raise UsageError("`--scheduler` needs an address, such as tcp://127.0.0.1:8786")

    def map(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task]
    ) -> Generator[Outcome, None, None]:
        """Yield `function(task)` for each task, in order, and report the progress.

        Tasks are started only as outcomes are read, so memory does not grow with their number.
        """
        if self.scheduler:
            chunk_size = min(len(tasks) // _CLUSTER_CHUNKS, _LARGEST_CLUSTER_CHUNK)
            outcomes = self._run_in_pool(function, iter(tasks), len(tasks), chunk_size)
        else:
            outcomes = self._run_on_this_machine(function, tasks)
        with closing(outcomes):  # a reader that stops early must stop the workers too
            for done, outcome in enumerate(outcomes, 1):
                if self.progress:
                    self.progress(done, len(tasks))
                yield outcome

    def map_in_groups(
        self, function: Callable[[range], list[Outcome]], tasks: range, largest: int
    ) -> Iterator[Outcome]:
        """Yield an outcome for each task, like `map`, from a function that does a group of tasks at once.

        A group has at most `largest` tasks, and fewer if the workers would otherwise get too few groups.
        """
        fewest_groups = _CLUSTER_CHUNKS if self.scheduler else _GROUPS_PER_JOB * self.jobs
        size = max(min(largest, len(tasks) // fewest_groups), 1)
        firsts = range(0, len(tasks), size)
        run_group = partial(_run_group, function, tasks, size)
        done = 0
        with closing(replace(self, progress=None).map(run_group, firsts)) as outcomes_by_group:
            for outcomes in outcomes_by_group:
                done += len(outcomes)
                if self.progress:
                    self.progress(done, len(tasks))
                yield from outcomes

    def _run_on_this_machine(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task]
    ) -> Generator[Outcome, None, None]:
        """Run and time the tasks in this process, and hand the rest to workers once that would save time."""
        waiting = iter(tasks)
        timed_seconds = 0.0
        timed_tasks = 0
        for done, task in enumerate(waiting, 1):
            began = time.perf_counter()
            outcome = function(task)
            seconds = time.perf_counter() - began
            yield outcome
            if done == 1 and seconds < _SECONDS_WORTH_FORKING:
                continue  # the first task also does imports and fills caches, so its time would mislead
            timed_seconds += seconds
            timed_tasks += 1
            seconds_per_task = timed_seconds / timed_tasks
            left = len(tasks) - done
            can_share = self.jobs > 1 and left > 1
            if can_share and timed_seconds > _TRIAL_SECONDS and _is_worth_workers(seconds_per_task * left):
                yield from self._run_in_pool(function, waiting, left, int(_CHUNK_SECONDS / seconds_per_task))
                return

    def _run_in_pool(
        self, function: Callable[[Task], Outcome], tasks: Iterator[Task], task_count: int, chunk_size: int
    ) -> Generator[Outcome, None, None]:
        """Yield the outcomes of all these tasks from workers, which stay a few chunks ahead of the reader."""
        chunks = _chunks(tasks, max(chunk_size, 1))
        with self._open_pool(task_count) as pool:
            pending = deque(pool.submit(function, chunk) for chunk in islice(chunks, pool.chunks_ahead))
            while pending:
                wait_for_outcomes = pending.popleft()
                outcomes = wait_for_outcomes()
                if next_chunk := next(chunks, None):
                    pending.append(pool.submit(function, next_chunk))
                yield from outcomes

    def _open_pool(self, task_count: int) -> "AbstractContextManager[Cluster | Workers]":
        """Return a connection to the Dask cluster if there is a scheduler, and else new worker processes."""
        if self.scheduler:
            from garchcli.parallel.cluster import connect

            return connect(self.scheduler)
        from garchcli.parallel.workers import start_workers

        return start_workers(min(self.jobs, task_count, _MOST_WORKERS), can_fork())
