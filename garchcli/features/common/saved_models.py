"""The one way to open and to save models: a single one, or a batch with one model a line."""

import codecs
import os
import re
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from garchcli.data import atomic_write
from garchcli.data.readers.sources import MARK_OF_A_MODEL, OPENING_BYTES, ascii_letters, title_of
from garchcli.data.tables.arguments import is_file, locations
from garchcli.errors import DataError, Failure, UsageError
from garchcli.estimation.fit import Fit
from garchcli.notices import Interface, spell
from garchcli.options import StrPath
from garchcli.wording import listing

_LARGEST_MODEL_BYTES = 1 << 29
# A model with sorted keys begins with the first of these, and a failure in a batch has the second.
_OTHER_MARKS = (b'"aic"', b'"converged"')
_NEXT_OBJECT = r"\}\s*\{"  # it may also stand inside a string; but a file without it holds one model


class Entry(NamedTuple):
    """One model of a batch. If fitting it again failed, the `previous` fit is kept for the next time."""

    label: str
    outcome: Fit | Failure
    previous: Fit | None = None

    @classmethod
    def of(cls, fit: Fit) -> "Entry":
        return cls(fit.origin.group or ", ".join(fit.model.series), fit)

    @property
    def latest_fit(self) -> Fit | None:
        return self.outcome if isinstance(self.outcome, Fit) else self.previous

    def to_dict(self) -> dict[str, Any]:
        if isinstance(self.outcome, Fit):
            return {**model_to_dict(self.outcome), "series": self.label}
        error = spell(self.outcome.markup, Interface.COMMAND_LINE)
        record = {"series": self.label, "converged": False, "error": error}
        if self.previous:
            record["previous"] = model_to_dict(self.previous)
        return record


class ModelBatch(NamedTuple):
    """A model for each of several single series."""

    entries: list[Entry]

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits that did not fail, by their labels."""
        return {entry.label: entry.outcome for entry in self.entries if isinstance(entry.outcome, Fit)}


class ModelHolder(ABC):
    """An object of the Python interface that can be given wherever a saved model can."""

    @abstractmethod
    def _held_models(self) -> Fit | ModelBatch: ...


def unwrapped(source: object) -> Any:
    """Return the fit or the batch that a `ModelHolder` holds, and any other value as it is."""
    return source._held_models() if isinstance(source, ModelHolder) else source


def data_files(models: Fit | ModelBatch) -> list[str]:
    """Return the files that the models were fitted to, which no output may replace."""
    fits = [models] if isinstance(models, Fit) else [entry.latest_fit for entry in models.entries]
    return list(dict.fromkeys(source.location for fit in fits if fit for source in fit.origin.sources))


def files_among(arguments: Iterable[object]) -> list[str]:
    """Return the files that these arguments name, and the data files of any models among them."""
    files = []
    for argument in map(unwrapped, arguments):
        if isinstance(argument, Fit | ModelBatch):
            files += data_files(argument)
        elif isinstance(argument, str | os.PathLike):
            files += locations(argument)
        elif isinstance(argument, Mapping):
            files += files_among(argument.values())
        elif isinstance(argument, list | tuple) and argument and not isinstance(argument[0], Real):
            files += files_among(argument)
    return files


# Saving. The modules for JSON are imported late, since a fit that prints a table needs none.


def model_to_dict(fit: Fit) -> dict[str, Any]:
    from garchcli.estimation.saved import to_dict

    return to_dict(fit)


def json_line(record: dict[str, Any]) -> str:
    import json

    return json.dumps(record, allow_nan=False)


def json_lines(models: Fit | ModelBatch) -> list[str]:
    if isinstance(models, Fit):
        return [json_line(model_to_dict(models))]
    return [json_line(entry.to_dict()) for entry in models.entries]


def save_models(models: Fit | ModelBatch, path: StrPath) -> None:
    with atomic_write(path, protect=data_files(models)) as file:
        file.writelines(line.encode() + b"\n" for line in json_lines(models))


# Opening.


def open_model(source: object) -> Fit:
    """Return the one model that `source` is, or that the file of that name holds."""
    source = unwrapped(source)
    if isinstance(source, Fit):
        return source
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a model must be a Result or the path of a saved one, not {type(source).__name__}")
    return _from_json(_content(source), title_of(os.fspath(source)))


def open_models(source: object) -> Fit | ModelBatch:
    """Return one model or a batch, from a path, a result, a batch, or a list or mapping of results."""
    source = unwrapped(source)
    if isinstance(source, Fit | ModelBatch):
        return source
    if isinstance(source, str | os.PathLike):
        entries = load_entries(source)
        if len(entries) == 1 and isinstance(entries[0].outcome, Fit):
            return entries[0].outcome
        return checked_batch(entries)
    refuse_data_as_model(source)
    if isinstance(source, Mapping):
        source = source.items()
    items = source if isinstance(source, Iterable) else [source]
    return checked_batch([_entry_of(item) for item in items])


def refuse_data_as_model(source: object) -> None:
    """Raise a `UsageError` for a data frame, or an array of numbers. An array of objects may hold results."""
    is_frame = hasattr(source, "columns")
    holds_numbers = getattr(getattr(source, "dtype", None), "kind", None) in ("f", "i")
    if is_frame or holds_numbers:
        raise UsageError(
            f"a model must be a Result, a batch or the path of a saved model, not {type(source).__name__}",
            "Fit a model to the data first, and give its Result.",
        )


def _entry_of(item: object) -> Entry:
    """Return the entry for a result, or for a pair of a label and a result or failure."""
    if isinstance(fit := unwrapped(item), Fit):
        return Entry.of(fit)
    match item:
        case (label, outcome) if isinstance(unwrapped(outcome), Fit | Failure):
            return Entry(str(label), unwrapped(outcome))
    raise UsageError(
        f"a model must be a Result, a batch or the path of a saved model, not {type(item).__name__}"
    )


def checked_batch(entries: list[Entry]) -> ModelBatch:
    if not entries:
        raise UsageError("there is no model in this batch")
    fits = (entry.latest_fit for entry in entries)
    if any(fit and len(fit.model.series) > 1 for fit in fits):
        raise DataError("a batch cannot hold a model of several series", "Give that model by itself.")
    counts = Counter(entry.label for entry in entries)
    if repeated := [label for label, count in counts.items() if count > 1]:
        raise DataError(
            f"there are several models of {listing(repeated)}",
            "Keep only one model of each series. In a file, each line is one model.",
        )
    return ModelBatch(entries)


def load_entries(path: StrPath) -> list[Entry]:
    """Return every model in a file, whatever their kinds, with the failures that a batch recorded."""
    file_name = title_of(os.fspath(path))
    content = _content(path)
    text = content.decode(errors="replace")
    if MARK_OF_A_MODEL.decode() in text[:OPENING_BYTES] and not re.search(_NEXT_OBJECT, text):
        del text  # one model may be large, so it is parsed only once
        return [Entry.of(_from_json(content, file_name))]
    records = list(_json_values(text)) or [(content, None)]
    if len(records) == 1:
        return [_parsed_entry(*records[0], file_name)]
    return [
        _parsed_entry(*record, f"model {number} of {file_name}") for number, record in enumerate(records, 1)
    ]


def _parsed_entry(content: bytes, value: object, name: str) -> Entry:
    """Return the entry for one JSON value, whose text is `content`. Messages call it by `name`."""
    fields = value if isinstance(value, dict) else {}
    if "error" in fields and "format_version" not in fields:
        previous = None
        if fields.get("previous"):
            import json

            previous = _from_json(json.dumps(fields["previous"]).encode(), name)
        return Entry(str(fields.get("series")), Failure(str(fields["error"])), previous)
    entry = Entry.of(_from_json(content, name))
    return entry._replace(label=fields["series"]) if isinstance(fields.get("series"), str) else entry


def _json_values(text: str) -> Iterator[tuple[bytes, object]]:
    """Yield the text and the value of each JSON value; and then any rest that is not JSON, with None."""
    import json

    next_character = re.compile(r"\S")
    end = 0
    while opening := next_character.search(text, end):
        try:
            value, end = json.JSONDecoder().raw_decode(text, opening.start())
        except (ValueError, RecursionError):
            value = None
            end = len(text)
        yield text[opening.start() : end].encode(), value


def _from_json(content: bytes, name: str) -> Fit:
    from garchcli.estimation.saved import from_json

    return from_json(content, name)


def _content(path: StrPath) -> bytes:
    """Return the content of a model's file in UTF-8. A file that PowerShell's `>` wrote is in UTF-16."""
    import json

    content = _bytes_of(path)
    encoding = json.detect_encoding(content)
    return content if encoding == "utf-8" else content.decode(encoding, "replace").encode()


def _bytes_of(path: StrPath) -> bytes:
    if path == "-" and not _has_piped_input():
        raise DataError(
            "nothing is piped to standard input",
            "Pipe in a fit made with --format json, or give the path of a saved model.",
        )
    try:
        if path == "-":
            return sys.stdin.buffer.read(_LARGEST_MODEL_BYTES)
        with open(path, "rb") as file:
            return file.read(_LARGEST_MODEL_BYTES)
    except OSError as error:
        cause = f"cannot read the model {title_of(os.fspath(path))}: {error.strerror}"
        remedy = "Check the path, or save a model with --save FILE (in Python, with Result.save)."
        raise DataError(cause, remedy) from None


def _has_piped_input() -> bool:
    return sys.stdin is not None and not sys.stdin.isatty()


def is_saved_model(path: str) -> bool:
    """Return whether a file holds a saved model or, if there is no such file, whether its name says so."""
    if not os.path.isfile(path):
        return path.lower().endswith(".json") and not is_file(path)
    try:
        with open(path, "rb") as file:
            return _has_mark_of_a_model(file.read(OPENING_BYTES))
    except OSError:
        return False


def is_piped_model() -> bool:
    """Return whether standard input holds a saved model, without taking anything from it."""
    if not _has_piped_input():
        return False
    stream = sys.stdin.buffer
    if hasattr(stream, "peek"):
        return _has_mark_of_a_model(stream.peek(OPENING_BYTES)[:OPENING_BYTES])
    opening = stream.read(OPENING_BYTES)
    stream.seek(-len(opening), os.SEEK_CUR)
    return _has_mark_of_a_model(opening)


def _has_mark_of_a_model(opening: bytes) -> bool:
    letters = ascii_letters(opening)
    is_json_object = letters.lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b" \t\r\n").startswith(b"{")
    return MARK_OF_A_MODEL in letters or (is_json_object and any(mark in letters for mark in _OTHER_MARKS))
