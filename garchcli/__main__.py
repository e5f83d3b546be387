"""The entry point of `garch` and of `python -m garchcli`: sets the process up, and ends it."""

import gc
import io
import os
import signal
import sys
from contextlib import suppress

_KILLED_BY_SIGNAL = 128  # by the shell's convention, the exit status is this plus the signal's number
_IS_WINDOWS = os.name == "nt"


def main() -> None:
    _set_signals()
    _set_streams()
    # Cores go to whole fits. Threads inside BLAS would slow small matrices, and round differently.
    for library in "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS":
        os.environ.setdefault(library, "1")
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    try:
        from garchcli.cli.main import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = _KILLED_BY_SIGNAL + signal.SIGINT
    gc.freeze()  # so that no time goes on collecting garbage at exit
    try:
        sys.stdout.flush()
    except OSError:  # already dealt with where it was written; Python would try again, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)


def _set_signals() -> None:
    """Let Ctrl-C end the process by its signal, and let a request to terminate end it by an exception.

    A shell stops its loop only if the signal itself ended the command, and no library can swallow a signal
    as it can a KeyboardInterrupt. `finishing_with` does the cleaning up.
    """
    can_end_by_signal = os.name == "posix" and os.getpid() != 1  # a container's first process cannot
    if can_end_by_signal and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # So that a terminated command still removes its temporary files and its workers.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_KILLED_BY_SIGNAL + number))


def _set_streams() -> None:
    """Set the standard streams up, so that failing to write is an error for results but not for messages."""
    # A closed stream's descriptor would go to the next file that is opened. So it gets a stand-in, which
    # is read-only and fails every write.
    while (stand_in := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(stand_in, True)
    os.close(stand_in)
    sys.stdout = sys.stdout or open(1, "w", closefd=False)  # noqa: SIM115
    encoding = sys.stderr.encoding if sys.stderr else None
    if _IS_WINDOWS and not os.environ.get("PYTHONIOENCODING"):
        encoding = "utf-8"  # Python would choose the local code page, which lacks most of the world's letters
    if _IS_WINDOWS and not sys.stdout.isatty():
        from garchcli.cli.windows import redirected_output

        sys.stdout = redirected_output(sys.stdout.fileno(), encoding or "utf-8")
    unbuffered = open(2, "wb", buffering=0, closefd=False)  # noqa: SIM115
    sys.stderr = _Unfailing(unbuffered, encoding, line_buffering=True)


class _Unfailing(io.TextIOWrapper):
    """A stream that drops what it cannot write."""

    def write(self, text: str) -> int:
        with suppress(OSError):
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            super().flush()


if __name__ == "__main__":
    main()
