"""Writing a file so that it is either complete or untouched. A stream, such as /dev/stdout, is added to."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import BinaryIO

from garchcli.errors import DataError, UsageError
from garchcli.wording import reason, shorten

StrPath = str | os.PathLike[str]
_MAX_LINKS = 40  # in a chain of symbolic links, as in Linux
_DESCRIPTOR_PATH = r"(/dev|(?P<process>/proc/\d+)(/task/\d+)?)/fd/(?P<number>\d{1,9})"
_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1
_IS_WINDOWS = os.name == "nt"
_SHARING_VIOLATION = 32  # the code of Windows for a file that another program holds open


def check_writable(path: StrPath, protect: Iterable[str] = ()) -> None:
    """Raise, before any work is done, the error that `atomic_write` would raise for this path.

    `protect` lists the command's other files, none of which may be overwritten.
    """
    name = _display_name(path)
    if not name or "\0" in os.fspath(path):
        raise UsageError(f"'{name}' is not a file name")
    if os.path.isdir(path) or name.endswith(("/", os.sep)):
        raise DataError(f"{name} cannot be written, because it is a folder", "Name a file in it.")
    descriptor = own_descriptor(path)
    if descriptor is not None and not _is_open_for_writing(descriptor):
        raise DataError(f"{name} is not open for writing", "Redirect it, or name a file.")
    if _is_device_or_pipe(path):
        return
    if descriptor is not None:  # one stream can take several outputs in turn
        protect = [other for other in protect if own_descriptor(other) in (None, _STANDARD_INPUT)]
    if any(_is_same_file(path, other) for other in protect):
        raise UsageError(
            f"writing to {name} would overwrite a file that this command also uses", "Choose another name."
        )
    if _match_descriptor_path(path):
        return
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise DataError(
            f"{name} cannot be written, because there is no folder {_display_name(folder)}",
            "Create the folder first.",
        )
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise DataError(f"you have no permission to write {name}", "Choose another file or folder.")
    _refuse_if_held_open(path)


@contextmanager
def atomic_write(path: StrPath, *, protect: Iterable[str] = ()) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` only if the block ends without an exception."""
    check_writable(path, protect)
    try:
        with _open_output(path) as file:
            yield file
    except BrokenPipeError:
        raise  # the reader has left, which is no error
    except OSError as error:
        _refuse_if_held_open(path)  # it may have been opened in the meantime
        raise DataError(f"{_display_name(path)} cannot be written: {reason(error)}") from None


def _refuse_if_held_open(path: StrPath) -> None:
    """Raise an error if Windows will not let the file be replaced, because a program has it open."""
    if not _IS_WINDOWS or not os.path.isfile(path):
        return
    try:
        os.rename(path, path)  # this changes nothing, but needs the same right as replacing the file
    except OSError as error:
        if getattr(error, "winerror", None) == _SHARING_VIOLATION:
            raise DataError(
                f"{_display_name(path)} cannot be written, because it is open in another program",
                "Close it there, or choose another name.",
            ) from None


def own_descriptor(path: StrPath) -> int | None:
    """Return the file descriptor of this process that a path stands for, such as 1 for /dev/stdout."""
    match = _match_descriptor_path(path)
    if match and match["process"] in (None, os.path.realpath("/proc/self")):
        return int(match["number"])
    return None


def _open_output(path: StrPath) -> AbstractContextManager[BinaryIO]:
    """Open a stream or a device to append to it, and any other path to replace it atomically."""
    descriptor = own_descriptor(path)
    if descriptor is not None:
        if descriptor == _STANDARD_OUTPUT and sys.stdout:
            sys.stdout.flush()
        # Opened again by name, the file would have two positions, and their writes would overlap.
        return open(descriptor, "ab", closefd=False)
    if _is_device_or_pipe(path) or _match_descriptor_path(path):
        return open(path, "ab")
    return _replace_when_done(os.path.realpath(path))


@contextmanager
def _replace_when_done(target: str) -> Iterator[BinaryIO]:
    """Yield a temporary file beside the target, which replaces it if the block succeeds."""
    from garchcli.data.writers.interrupts import finishing_with

    temporary = os.path.join(os.path.dirname(target), f".garch-{os.urandom(6).hex()}.tmp")

    def remove_temporary() -> None:
        with suppress(OSError):
            os.remove(temporary)

    with finishing_with(remove_temporary):
        with open(temporary, "xb") as file:
            with suppress(OSError):  # a new file keeps the permissions that the umask gave it
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            yield file
        os.replace(temporary, target)


def _match_descriptor_path(path: StrPath) -> re.Match[str] | None:
    """Return the match of a path such as /proc/12/fd/1, if `path` is one or links to one.

    Links are followed one at a time, since the last of them leads on from the descriptor to its file.
    """
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        match = re.fullmatch(_DESCRIPTOR_PATH, path)
        if match or not os.path.islink(path):
            return match
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _is_open_for_writing(descriptor: int) -> bool:
    import fcntl

    try:
        access_mode = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
    except OSError:
        return False
    return access_mode != os.O_RDONLY


def _is_device_or_pipe(path: StrPath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _is_same_file(path: StrPath, other: str) -> bool:
    """Return whether two paths, which need not exist, name one file. "-" is standard input."""
    try:
        if other == "-":  # `garch fit - -o x.csv < x.csv`
            return os.path.samestat(os.stat(path), os.fstat(_STANDARD_INPUT))
        return os.path.samefile(path, other)
    except OSError:
        return other != "-" and os.path.realpath(path) == os.path.realpath(other)


def _display_name(path: StrPath) -> str:
    return shorten(os.fspath(path), 200)
