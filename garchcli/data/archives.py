"""Compressed files, known by their first bytes."""

import importlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO

from garchcli.data import limits
from garchcli.data.sources import peek, pieces, size_of, spool
from garchcli.data.wording import listing, reason
from garchcli.errors import DataError

_SIGNATURES = {
    "gzip": (b"\x1f\x8b",),
    "bz2": tuple(b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P")),
    "xz": (b"\xfd7zXZ\0",),
    "zip": (b"PK\3\4", b"PK\5\6"),
}
_TABLE_ENDINGS = (".csv", ".tsv", ".dta", ".xlsx", ".xls", ".parquet")
_MAX_LAYERS = 3


def unpack(stream: IO[bytes], title: str, resources: ExitStack) -> tuple[IO[bytes], list[str]]:
    """The content of `stream`, and the kinds of packing removed, outermost first."""
    allowance = min(limits.MAX_BYTES, max(limits.ALWAYS_UNPACKED, limits.MAX_EXPANSION * size_of(stream)))
    layers: list[str] = []
    while kind := _packing(peek(stream, 512)):
        if len(layers) == _MAX_LAYERS:
            raise DataError(f"{title} is packed more than {_MAX_LAYERS} times over; unpack it first")
        try:
            if kind == "zip" and _is_workbook(stream, title, allowance):
                break
            stream = spool(_capped(_content(kind, stream, title), allowance, title), resources)
        except DataError:
            raise
        except Exception as error:  # each decompressor has its own family of errors
            raise DataError(
                f"{title} is a truncated or damaged {kind} file ({reason(error)}); get a new copy"
            ) from None
        layers.append(kind)
    stream.seek(0)
    return stream, layers


def _packing(start: bytes) -> str | None:
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        return "tar"
    return next((kind for kind, marks in _SIGNATURES.items() if start.startswith(marks)), None)


def _is_workbook(stream: IO[bytes], title: str, allowance: int) -> bool:
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > allowance:
            raise _too_large(title, allowance)
        if "META-INF/manifest.xml" in archive.namelist():
            raise DataError(f"{title} is an OpenDocument file; save it as CSV or .xlsx")
        return "[Content_Types].xml" in archive.namelist()


def _content(kind: str, stream: IO[bytes], title: str) -> Iterator[bytes]:
    stream.seek(0)
    if kind == "zip":
        import zipfile

        with zipfile.ZipFile(stream) as archive:
            member = archive.getinfo(_only_table(archive.namelist(), title))
            if member.flag_bits & 1:
                raise DataError(f"{title} is protected by a password; unpack it first")
            yield from pieces(archive.open(member))
    elif kind == "tar":
        import tarfile

        with tarfile.open(fileobj=stream, mode="r:") as bundle:
            name = _only_table([entry.name for entry in bundle if entry.isfile()], title)
            if file := bundle.extractfile(name):
                yield from pieces(file)
    else:
        with importlib.import_module("lzma" if kind == "xz" else kind).open(stream) as file:
            yield from pieces(file)


def _only_table(members: list[str], title: str) -> str:
    """The one file that matters: folders, hidden files and a read-me beside a table do not count."""
    files = [name for name in members if name.rpartition("/")[2][:1] not in ("", ".")]
    tables = [name for name in files if name.lower().endswith(_TABLE_ENDINGS)] or files
    if not tables:
        raise DataError(f"{title} is an archive with no file in it")
    if len(tables) > 1:
        raise DataError(f"{title} holds several files ({listing(tables, 5)}); unpack the one you want")
    return tables[0]


def _capped(content: Iterable[bytes], allowance: int, title: str) -> Iterator[bytes]:
    size = 0
    for piece in content:
        size += len(piece)
        if size > allowance:
            raise _too_large(title, allowance)
        yield piece


def _too_large(title: str, allowance: int) -> DataError:
    return DataError(
        f"{title} unpacks to more than {allowance >> 20:,} MiB, the limit for a file of its size; "
        "if it is really a table, unpack it first"
    )
