"""Where bytes come from: a path, standard input or a URL, each made into a seekable stream."""

import io
import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

from garchcli.data import limits
from garchcli.data.wording import reason, shorten
from garchcli.errors import DataError


@dataclass(frozen=True)
class Source:
    """An absolute path, a URL or "-", and the checksum of the bytes found there."""

    location: str
    sha256: str


def title_of(location: str) -> str:
    """What messages call the input."""
    return "standard input" if location == "-" else shorten(location, 200)


def fetch(location: str, resources: ExitStack) -> tuple[IO[bytes], Source]:
    """Open `location`. Whatever must be closed later is left in `resources`."""
    import hashlib  # loads OpenSSL, which in-memory data does not need

    if location == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("nothing is piped to standard input; pipe the data in, or name a file")
        stream = spool(pieces(sys.stdin.buffer), resources)
    elif location.lower().startswith(("http://", "https://")):
        stream = spool(_download(location), resources)
    else:
        stream = _open_path(location, resources)
        location = os.path.abspath(location)
    checksum = hashlib.sha256()
    for piece in pieces(stream):
        checksum.update(piece)
    stream.seek(0)
    return stream, Source(location, checksum.hexdigest())


def pieces(stream: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    while piece := stream.read(limits.BLOCK_BYTES):
        yield piece


def spool(content: Iterable[bytes], resources: ExitStack) -> IO[bytes]:
    """Keep `content` in memory while it is small, and in a temporary file beyond that."""
    stream: IO[bytes] = io.BytesIO()
    for piece in content:
        stream.write(piece)
        if isinstance(stream, io.BytesIO) and stream.tell() > limits.IN_MEMORY_BYTES:
            import tempfile

            held = stream.getvalue()
            stream = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            stream.write(held)
        if stream.tell() > limits.MAX_BYTES:
            raise DataError(f"the input passes the limit of {limits.MAX_BYTES >> 30} GiB; split it")
    stream.seek(0)
    return stream


def size_of(stream: IO[bytes]) -> int:
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return size


def peek(stream: IO[bytes], size: int) -> bytes:
    stream.seek(0)
    start = stream.read(size)
    stream.seek(0)
    return start


def _open_path(path: str, resources: ExitStack) -> IO[bytes]:
    try:
        status = os.stat(path)
    except (FileNotFoundError, ValueError):
        raise DataError(
            f"there is no file {title_of(path)}; give a path, an http(s) URL, or - for standard input"
        ) from None
    if stat.S_ISDIR(status.st_mode):
        raise DataError(f"{title_of(path)} is a folder; name a file in it")
    if stat.S_ISREG(status.st_mode) and status.st_size > limits.IN_MEMORY_BYTES:
        return resources.enter_context(open(path, "rb"))
    with open(path, "rb") as file:
        return spool(pieces(file), resources)


def _download(url: str) -> Iterator[bytes]:
    import http.client
    import urllib.error
    import urllib.parse
    import urllib.request as web

    opener = web.OpenerDirector()  # unlike the default one, it cannot be redirected to ftp:
    for handler in (
        web.ProxyHandler,
        web.HTTPHandler,
        web.HTTPSHandler,
        web.HTTPRedirectHandler,
        web.HTTPErrorProcessor,
        web.HTTPDefaultErrorHandler,
        web.UnknownHandler,
    ):
        opener.add_handler(handler())
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    try:
        address = urllib.parse.quote(url, safe="%/:=&?~#+!$,;'@()*[]")
        request = web.Request(address, headers={"User-Agent": "garchcli"})
        with opener.open(request, timeout=limits.URL_TIMEOUT_SECONDS) as response:
            while piece := response.read1(limits.BLOCK_BYTES):
                if time.monotonic() > deadline:
                    raise TimeoutError("it takes too long")
                yield piece
            if response.length:
                raise ConnectionError("the connection closed before the end of the file")
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = error.reason if type(error) is urllib.error.URLError else error
        raise DataError(
            f"cannot download {title_of(url)}: {reason(cause)}; "
            "check the address, or save the file and name it"
        ) from None
