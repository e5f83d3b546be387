"""The options that say how data is read and transformed."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

from garchcli.errors import UsageError
from garchcli.wording import quote

PERIODS = ("day", "week", "month", "quarter", "year")
_SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
_DECIMAL_NAMES = {"point": ".", "dot": ".", "comma": ","}
_TEXT_OPTIONS = ("time", "start", "end", "where", "by", "sep", "decimal", "encoding", "date_format", "sheet")
_CHOICES = {
    "returns": (None, "log", "simple"),
    "missing": ("drop", "error", "interpolate", "partial"),
    "every": (None, *PERIODS),
    "decimal": (None, ".", ","),
}


@dataclass(frozen=True)
class DataOptions:
    """Each field is the command-line option of the same name. None means that it was not given."""

    returns: Literal["log", "simple"] | None = None
    scale: float = 1.0
    time: str | None = None
    start: str | None = None
    end: str | None = None
    by: str | None = None
    missing: Literal["drop", "error", "interpolate", "partial"] = "drop"
    na: tuple[str, ...] = ()
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    every: str | None = None
    where: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scale, float | Real) or not math.isfinite(self.scale) or self.scale == 0:
            raise UsageError(
                f"`--scale` must be a finite number other than zero, not {quote(str(self.scale))}"
            )
        self._normalise()
        for name, choices in _CHOICES.items():
            given = getattr(self, name)
            if given not in choices:
                allowed = " or ".join(f"'{choice}'" for choice in choices if choice)
                raise UsageError(f"`--{name}` must be {allowed}, not {quote(str(given))}")
        if self.where is not None:
            from garchcli.data.conditions.syntax import parse_condition

            parse_condition(self.where)  # so that a mistake is found before the data is read
        if self.sep is not None and not _is_valid_separator(self.sep):
            raise UsageError(
                f"`--sep` cannot be {quote(self.sep)}",
                "Give one punctuation mark, or one of the words comma, semicolon, tab, pipe and space.",
            )
        if self.encoding is not None and not _is_known_encoding(self.encoding):
            raise UsageError(
                f"`--encoding {quote(self.encoding)}` is not a known encoding",
                "Try utf-8, utf-16, cp1252, gbk or shift-jis.",
            )

    def _normalise(self) -> None:
        """Give each field one type and spelling, whichever a saved model or a Python caller used."""
        fields = vars(self)  # the class is frozen, so its attributes cannot be assigned
        fields["scale"] = float(self.scale)
        if self.na != ():
            codes = self.na if isinstance(self.na, tuple | list | set) else [self.na]
            fields["na"] = tuple(str(code) for code in codes if code is not None)
        if isinstance(fields["by"], list | tuple):
            fields["by"] = ",".join(map(str, fields["by"]))
        for name in _TEXT_OPTIONS:
            if fields[name] is not None:
                fields[name] = str(fields[name])
        fields["sep"] = _SEPARATOR_NAMES.get(fields["sep"], self.sep)
        fields["decimal"] = _DECIMAL_NAMES.get(fields["decimal"], self.decimal)

    @property
    def transforms(self) -> bool:
        """Whether the series are turned into returns or scaled."""
        return self.returns is not None or self.scale != 1

    def without(self, *names: str) -> "DataOptions":
        """Return a copy in which the named options are not given."""
        unset: dict[str, Any] = dict.fromkeys(names)
        return replace(self, **unset)

    def refuse(self, *names: str, because: str) -> None:
        """Raise an error if any of the named options was given, since it would have no effect."""
        for name in names:
            if getattr(self, name) is not None:
                raise UsageError(
                    f"`--{name.replace('_', '-')}` does not apply: {because}", "Leave the option out."
                )


def _is_valid_separator(mark: str) -> bool:
    return len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'


def _is_known_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True
