"""Where bytes come from: a path, standard input or a URL, each made into a seekable stream."""

import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

from garchcli.data import limits
from garchcli.errors import DataError
from garchcli.wording import shorten

STANDARD_INPUT = "-"
MARK_OF_A_MODEL = b'"format_version"'
_MARK_OF_THIS_PROGRAM = b'"garch_version"'  # data from elsewhere may have a format version too
OPENING_BYTES = 200  # a saved model has both marks among these, in UTF-16 too


@dataclass(frozen=True)
class Source:
    """Where data was read from, and the checksum of its bytes."""

    location: str  # an absolute path, the public part of a URL, or "-"
    sha256: str

    def __post_init__(self) -> None:
        # Done here so that it also covers the models of release 1.0.0, which hold the whole URL.
        object.__setattr__(self, "location", public(self.location))


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def public(location: str) -> str:
    """Return a URL without its user, password, query and fragment. Any other location is unchanged."""
    scheme, separator, rest = location.partition("://")
    if not separator:
        return location
    before_query = re.split("[?#]", rest)[0]
    authority, slash, path = before_query.partition("/")
    server = authority.rpartition("@")[2]
    if not re.fullmatch(r"(\[.*\]|[^:]*)(:\d+)?", server):
        return f"{scheme}://..."  # what stands for the port may be a password that holds / ? or #
    return f"{scheme}://{server}{slash}{path}"


def without_secrets(message: str, argument: str) -> str:
    """Return `message` with only the public part of the URL in `argument`, wherever it quotes that URL.

    A quotation may be whole, or shortened at any point and followed by three dots.
    """
    _, separator, rest = argument.partition("://")
    url = separator + rest
    if public(url) == url:
        return message
    lengths = range(len(separator) + 1, min(len(url), len(message)))
    for quotation in [url, *(f"{url[:length]}..." for length in lengths)]:
        message = message.replace(quotation, public(url))
    return message


def title_of(location: str) -> str:
    """Return what messages call the input at this location."""
    return "standard input" if location == STANDARD_INPUT else shorten(public(location), 200)


def fetch(location: str, resources: ExitStack) -> tuple[IO[bytes], Source]:
    """Return the content of a path, a URL or "-" as a seekable stream, and its source.

    Whatever must be closed later is left in `resources`.
    """
    import hashlib  # it loads OpenSSL, which data in memory does not need

    given = location
    if location == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("nothing is piped to standard input", "Pipe the data in, or name a file.")
        stream = spool(read_blocks(sys.stdin.buffer), resources)
    elif is_url(location):
        from garchcli.data.readers.download import download

        stream = spool(download(location, title_of(location)), resources)
    else:
        stream = _open_path(location, resources)
        location = os.path.abspath(location)
    opening = ascii_letters(peek(stream, OPENING_BYTES))
    if MARK_OF_A_MODEL in opening and _MARK_OF_THIS_PROGRAM in opening:
        raise DataError(
            f"{title_of(given)} is a saved model, but data is expected in its place",
            "Give a data file there. To set models side by side, use the command table, plot or compare.",
        )
    checksum = hashlib.sha256()
    for block in read_blocks(stream):
        checksum.update(block)
    stream.seek(0)
    return stream, Source(location, checksum.hexdigest())


def ascii_letters(opening: bytes) -> bytes:
    """Return the bytes without the zero that UTF-16 puts beside each ASCII letter."""
    return opening.replace(b"\0", b"")


def read_blocks(stream: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    """Yield the rest of a stream in blocks of a fixed size."""
    while block := stream.read(limits.BLOCK_BYTES):
        yield block


def spool(blocks: Iterable[bytes], resources: ExitStack) -> IO[bytes]:
    """Return a seekable stream of these blocks: in memory if they are small, or else a temporary file."""
    stream: IO[bytes] = io.BytesIO()
    for block in blocks:
        stream.write(block)
        if isinstance(stream, io.BytesIO) and stream.tell() > limits.IN_MEMORY_BYTES:
            import tempfile

            content_so_far = stream.getvalue()
            stream = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            stream.write(content_so_far)
        if stream.tell() > limits.MAX_BYTES:
            gibibytes = limits.MAX_BYTES // limits.GIBIBYTE
            raise DataError(
                f"the input is larger than the limit of {gibibytes} GiB", "Split it into smaller files."
            )
    stream.seek(0)
    return stream


def size_of(stream: IO[bytes]) -> int:
    """Return the number of bytes in a stream, and rewind it."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return size


def peek(stream: IO[bytes], size: int) -> bytes:
    """Return the first `size` bytes of a stream, and rewind it."""
    stream.seek(0)
    start = stream.read(size)
    stream.seek(0)
    return start


def _open_path(path: str, resources: ExitStack) -> IO[bytes]:
    """Return a seekable stream of a file: the file itself if it is large and regular, or else a copy."""
    try:
        status = os.stat(path)
    except (FileNotFoundError, ValueError):
        raise DataError(
            f"there is no file {title_of(path)}", "Give a path, an http(s) URL, or - for standard input."
        ) from None
    if stat.S_ISDIR(status.st_mode):
        raise DataError(f"{title_of(path)} is a folder", "Name a file in it.")
    if stat.S_ISREG(status.st_mode) and status.st_size > limits.IN_MEMORY_BYTES:
        return resources.enter_context(open(path, "rb"))
    with open(path, "rb") as file:
        return spool(read_blocks(file), resources)
