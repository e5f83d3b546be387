"""Writing a file so that it is either complete or untouched."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from garchcli.data.wording import reason, shorten
from garchcli.errors import DataError, UsageError

StrPath = str | os.PathLike[str]


def check_writable(path: StrPath, protect: Iterable[str] = ()) -> None:
    """Refuse now what `atomic_write` would refuse after the work is done."""
    name = shorten(os.fspath(path), 200)
    if not name or "\0" in os.fspath(path):
        raise UsageError(f"'{name}' is not a file name")
    if os.path.isdir(path) or name.endswith(("/", os.sep)):
        raise DataError(f"cannot write {name}: it is a folder; name a file in it")
    if _is_special(path):
        return
    if any(_is_same_file(path, other) for other in protect):
        raise UsageError(f"refusing to overwrite {name}, which this command also uses; choose another name")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise DataError(f"cannot write {name}: there is no folder {shorten(folder, 200)}; create it first")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise DataError(f"cannot write {name}: permission denied; choose another place")


@contextmanager
def atomic_write(path: StrPath, *, protect: Iterable[str] = ()) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends without an exception."""
    check_writable(path, protect)
    try:
        with open(path, "ab") if _is_special(path) else _replacing(os.path.realpath(path)) as file:
            yield file
    except BrokenPipeError:
        raise  # the reader has left, which is no error
    except OSError as error:
        raise DataError(f"cannot write {shorten(os.fspath(path), 200)}: {reason(error)}") from None


@contextmanager
def _replacing(target: str) -> Iterator[BinaryIO]:
    temporary = os.path.join(os.path.dirname(target), f".garch-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            with suppress(OSError):  # a new file keeps the permissions that the umask gave it
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            yield file
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            os.remove(temporary)


def _is_special(path: StrPath) -> bool:
    """Is this a device or a pipe, or a link to the file that standard output already writes to?"""
    try:
        status = os.stat(path)
        return not stat.S_ISREG(status.st_mode) or (
            os.path.islink(path) and any(os.path.samestat(status, os.fstat(stream)) for stream in (1, 2))
        )
    except OSError:
        return False


def _is_same_file(path: StrPath, other: str) -> bool:
    try:
        if other == "-":  # `garch fit - -o x.csv < x.csv`
            return os.path.samestat(os.stat(path), os.fstat(0))
        return os.path.samefile(path, other)
    except OSError:
        return other != "-" and os.path.realpath(path) == os.path.realpath(other)
