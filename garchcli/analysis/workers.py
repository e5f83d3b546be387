"""Worker processes on this machine.

The standard library's pools can hang when a signal or a worker's death comes at the wrong moment,
since their workers share one queue. Here each has a pipe of its own, and the parent has no threads.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any

_IN_HAND = 2  # chunks a worker: one at work and one to follow


@dataclass
class _Chunk:
    function: Callable
    tasks: list
    answered: bool = False
    outcomes: list | None = None


class Workers:
    """The work of one that is killed goes to the others and, when none is left, is done here."""

    def __init__(self, pipes: list[Any]) -> None:
        self.window = 4 * len(pipes)  # how many chunks to keep submitted
        self._in_hand: dict[Any, deque[_Chunk]] = {pipe: deque() for pipe in pipes}
        self._unsent: deque[_Chunk] = deque()

    def submit(self, function: Callable, tasks: list) -> Callable[[], list]:
        """Returns the wait for the outcomes."""
        chunk = _Chunk(function, tasks)
        if self._in_hand:
            self._unsent.append(chunk)
            self._send()
        return partial(self._outcomes, chunk)

    def _outcomes(self, chunk: _Chunk) -> list:
        while self._in_hand and not chunk.answered:
            self._receive()
            self._send()
        # A chunk that raised an error is run again, so that the error is raised here.
        return list(map(chunk.function, chunk.tasks)) if chunk.outcomes is None else chunk.outcomes

    def _send(self) -> None:
        while self._unsent and self._in_hand:
            pipe, chunks = min(self._in_hand.items(), key=lambda worker: len(worker[1]))
            if len(chunks) == _IN_HAND:
                return
            chunks.append(self._unsent.popleft())
            try:
                pipe.send((chunks[-1].function, chunks[-1].tasks))
            except OSError:
                self._give_up(pipe)

    def _receive(self) -> None:
        pipe: Any
        for pipe in wait(list(self._in_hand)):
            try:
                outcomes = pipe.recv()
            except (EOFError, OSError):
                self._give_up(pipe)
            else:
                chunk = self._in_hand[pipe].popleft()
                chunk.answered, chunk.outcomes = True, outcomes

    def _give_up(self, pipe: Any) -> None:
        self._unsent.extendleft(reversed(self._in_hand.pop(pipe)))


@contextmanager
def start_workers(count: int, method: str) -> Iterator[Workers]:
    context: Any = multiprocessing.get_context(method)
    with ExitStack() as cleanup:
        pipes = []
        with _signals_held():
            for _ in range(count):
                ours, theirs = context.Pipe()
                pipes.append(cleanup.enter_context(ours))
                with theirs:
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
                cleanup.callback(process.join)
                cleanup.callback(process.kill)
        yield Workers(pipes)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Python drops an interrupt that comes during a fork."""
    with ExitStack() as cleanup:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
            cleanup.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _serve(pipe: Any) -> None:
    """A worker's life. It leaves interrupts to its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
    inbox: SimpleQueue = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, inbox), daemon=True).start()
    try:
        while True:
            function, tasks = inbox.get()
            try:
                outcomes = list(map(function, tasks))
            except Exception:
                outcomes = None
            pipe.send(outcomes)
    finally:
        os._exit(1)


def _listen(pipe: Any, inbox: SimpleQueue) -> None:
    """So that the parent never waits to send, and the worker does not outlive it."""
    parent: Any = multiprocessing.parent_process()
    try:
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            inbox.put(pipe.recv())
    finally:
        os._exit(1)
