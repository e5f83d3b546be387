"""Column names: making them unique, and finding the one that a user means."""

import unicodedata
from collections import Counter
from functools import cached_property

from garchcli.data.grid import Grid
from garchcli.data.wording import listing, plain, quote
from garchcli.errors import DataError

_TIME_WORDS = (
    {"date", "dates", "datetime", "time", "timestamp", "day", "month", "year", "period", "epoch", "unix"}
    | {
        "week",
        "quarter",
        "yyyymm",
        "yyyymmdd",
        "datum",
        "zeit",
        "jahr",
        "fecha",
        "dato",
        "jour",
        "дата",
        "tarih",
    }
    | {"日期", "时间", "日付", "날짜"}
)


class Names:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.all = [plain(heading).strip() or f"v{place}" for place, heading in enumerate(grid.headings, 1)]
        self._written = self.all
        if len(set(self.all)) < len(self.all):
            self.all = _numbered(self.all)
            renamed = [new for new, old in zip(self.all, self._written, strict=True) if new != old]
            grid.notes.append(f"columns that share a name are called {listing(renamed, 6)}")
        self._exact = {name: column for column, name in enumerate(self.all)}

    def matches(self, text: str) -> list[int]:
        """The columns that `text` may mean: by name, by a looser spelling, or by position from 1."""
        if text in self._exact:
            return [self._exact[text]]
        for spellings in self._loose:
            if columns := spellings.get(_folded(text)):
                return columns
        is_position = text.isascii() and text.isdigit() and len(text) < 8 and 1 <= int(text) <= len(self.all)
        return [int(text) - 1] if is_position else []

    def find(self, text: str) -> int:
        columns = self.matches(text)
        if len(columns) == 1:
            return columns[0]
        if columns:
            choices = listing([self.all[column] for column in columns])
            raise DataError(
                f"{quote(text)} fits several columns of {self._grid.title}; choose from {choices}"
            )
        import difflib

        folded = {_folded(name): name for name in self.all}
        similar = difflib.get_close_matches(_folded(text)[:200], folded, n=1)
        hint = f" (did you mean {quote(folded[similar[0]])}?)" if similar else ""
        raise DataError(
            f"{self._grid.title} has no column {quote(text)}{hint}; its columns are {listing(self.all, 40)}"
        )

    @cached_property
    def _loose(self) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
        """Columns by their folded names and, second to those, by their aliases."""
        names: dict[str, list[int]] = {}
        aliases: dict[str, list[int]] = {}
        for column, name in enumerate(self.all):
            names.setdefault(_folded(name), []).append(column)
            written = self._written[column]
            for alias in {*map(_folded, (*self._grid.aliases.get(column, ()), written, written.strip("<>")))}:
                aliases.setdefault(alias, []).append(column)
        return names, aliases


def is_time_name(name: str) -> bool:
    """Does a word of the name speak of time? This only backs up what the content suggests."""
    return any(word in _TIME_WORDS or word.endswith(("date", "日期")) for word in _words(name))


def is_only_time_name(name: str) -> bool:
    """`Year` is, and `1 year return` is not."""
    return is_time_name(name) and all(map(is_time_name, _words(name))) and not any(map(str.isdigit, name))


def is_same_heading(one: str, other: str) -> bool:
    """But for numbering, as with `Date` and `Date.1`."""
    return _words(one) == _words(other)


def _words(name: str) -> list[str]:
    return "".join(char if char.isalpha() else " " for char in name.lower()).split()


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", plain(name)).casefold().split())


def _numbered(names: list[str]) -> list[str]:
    """Number every bearer of a repeated name, so that the bare name picks none of them by accident."""
    totals = Counter(names)
    last_number: Counter[str] = Counter()
    result = []
    for name in names:
        unique = name
        while totals[name] > 1 and unique in totals:
            last_number[name] += 1
            unique = f"{name}_{last_number[name]}"
        result.append(unique)
    return result
