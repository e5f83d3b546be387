"""Column names: making them unique, finding the one that a user means, and what their words tell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from garchcli.data.cells.raw_table import RawTable
from garchcli.errors import DataError
from garchcli.wording import listing, plain, quote

_DATE_WORDS = {"date", "dates", "datum", "fecha", "dato", "дата", "tarih", "日期", "日付", "날짜"}
_PERIOD_WORDS = {
    "day",
    "week",
    "month",
    "quarter",
    "year",
    "period",
    "jour",
    "jahr",
    "yyyyq",
    "yyyymm",
    "yyyymmdd",
}
_CLOCK_WORDS = {"datetime", "time", "timestamp", "epoch", "unix", "zeit", "时间"}
_TIME_WORDS = _DATE_WORDS | _PERIOD_WORDS | _CLOCK_WORDS
_PERIOD_ABBREVIATIONS = {"q", "m", "w", "d", "wk", "doy"}  # too short to tell the time, but no labels
_DATE_PART_SPELLINGS = {
    "year": "year yr yyyy yy jahr année annee año ano anno год 年",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon mth mo mm monat mois mes mês mese месяц 月",
    "day": "day dy dd da tag jour día dia giorno день 日",
    "hour": "hour hr hh",
    "minute": "minute min",
}
# The words for each kind of closing price, from the best kind to the worst.
_CLOSING_PRICE_WORDS = (
    "adj adjusted adjclose adjustedclose",
    "close closing schluss schlusskurs clôture cloture cierre chiusura fechamento zamkniecie "
    "收盘 收盘价 終値 종가",
    "last zuletzt dernier último ultimo settle settlement",
    "price prc nav kurs",
)
_OTHER_FIELD_WORDS = "open high low volume vol time date bid ask change factor prev previous pre return ret"
_NO_BREAK_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ")
_MAX_POSITION_DIGITS = 7
_MAX_COMPARED_LENGTH = 200  # the search for a similar name is slow on long text


class ColumnNames:
    """The unique names of a table's columns, and the other ways in which a user may refer to them."""

    def __init__(self, raw: RawTable) -> None:
        self._raw = raw
        self._written = [
            plain(heading).strip() or f"v{position}" for position, heading in enumerate(raw.headings, 1)
        ]
        has_repeats = len(set(self._written)) < len(self._written)
        self.names = numbered(self._written) if has_repeats else self._written
        self._by_exact_name = {name: column for column, name in enumerate(self.names)}

    @property
    def renamed(self) -> list[str]:
        """The names that were numbered to make them unique."""
        return [name for name, written in zip(self.names, self._written, strict=True) if name != written]

    def matches(self, text: str) -> list[int]:
        """Return the columns that `text` may mean: by name, by a looser spelling, or by position from 1."""
        if columns := self.named(text):
            return columns
        is_whole_number = text.isascii() and text.isdigit() and len(text) <= _MAX_POSITION_DIGITS
        if is_whole_number and 1 <= int(text) <= len(self.names):
            return [int(text) - 1]
        return []

    def named(self, text: str) -> list[int]:
        """Return the column with exactly this name, or else the columns that a looser spelling fits."""
        if text in self._by_exact_name:
            return [self._by_exact_name[text]]
        spelling = _folded(text)
        for columns_by_spelling in self._loose_spellings:
            if spelling in columns_by_spelling:
                return columns_by_spelling[spelling]
        return []

    def with_field(self, text: str) -> list[int]:
        """Return the columns that have `text` on one line of a header of several lines."""
        field = _folded(text)
        columns = []
        for column, aliases in self._raw.aliases.items():
            spellings = set(map(_folded, aliases))
            if len(spellings) > 1 and field in spellings and not _is_joined_from(field, spellings):
                columns.append(column)
        return sorted(columns)

    def find(self, text: str) -> int:
        """Return the one column that `text` means. None or several is an error."""
        columns = self.matches(text)
        if len(columns) == 1:
            return columns[0]
        if columns:
            choices = listing([self.names[column] for column in columns])
            raise DataError(
                f"the name {quote(text)} matches several columns of {self._raw.title}",
                f"Choose from {choices}.",
            )
        raise self._no_such_column_error(text)

    def split_list(self, text: str) -> list[str]:
        """Return the names in a list with commas, unless the whole of it is the name of a column."""
        return [text] if self.matches(text) else [name.strip() for name in text.split(",")]

    def _no_such_column_error(self, text: str) -> DataError:
        import difflib

        by_spelling = {_folded(name): name for name in self.names}
        similar = difflib.get_close_matches(_folded(text)[:_MAX_COMPARED_LENGTH], by_spelling, n=1)
        remedy = f"The columns are {listing(self.names, 40)}."
        if similar:
            remedy = f"Did you mean {quote(by_spelling[similar[0]])}? {remedy}"
        if self._raw.unreadable_tables:
            failure = self._raw.unreadable_tables[0].markup
            remedy += f"\nThe column may be in another table, which could not be read: {failure}"
        return DataError(f"{self._raw.title} has no column {quote(text)}", remedy)

    @cached_property
    def _loose_spellings(self) -> list[dict[str, list[int]]]:
        """Four maps from a folded spelling to its columns, in order of precedence.

        They hold the unique names, the headings as written, the aliases, and the short forms.
        """
        maps: list[dict[str, list[int]]] = [{}, {}, {}, {}]
        for column, name in enumerate(self.names):
            written = self._written[column]
            headings = [written, written.strip("<>"), *self._raw.bottom_headings.get(column, ())]
            aliases = self._raw.aliases.get(column, [])
            short_forms = [form for spelling in aliases or [written] for form in _short_forms(spelling)]
            for columns_by_spelling, spellings in zip(
                maps, ([name], headings, aliases, short_forms), strict=True
            ):
                for spelling in set(map(_folded, spellings)):
                    columns_by_spelling.setdefault(spelling, []).append(column)
        return maps


def names_meant(text: str, names: Sequence[str]) -> list[str]:
    """Return the names that `text` may mean, where only the names are known and not their table.

    An exact name comes first, then one in another case, and then one that `text` is a short form of.
    """
    if text in names:
        return [text]
    spelling = _folded(text)
    if alike := [name for name in names if spelling in (_folded(name), _folded(name.strip("<>")))]:
        return alike
    return [name for name in names if spelling in map(_folded, abbreviations(name))]


def abbreviations(name: str) -> list[str]:
    """Return the shorter names that a column's name may go by, such as `MSTR` for `MSTR Adj Close`."""
    return [*_short_forms(name), *_without_field(name)]


def _without_field(name: str) -> list[str]:
    """Return a name without the field at either end, as `GE` is for `Adj Close GE` and for `GE Close`."""
    field_words = set(" ".join([*_CLOSING_PRICE_WORDS, _OTHER_FIELD_WORDS]).split())
    words = name.split()
    forms = []
    for cut in range(1, len(words)):
        first = " ".join(words[:cut])
        last = " ".join(words[cut:])
        for rest, field in (first, last), (last, first):
            words_of_field = _camel_case_words(field)
            if words_of_field and words_of_field <= field_words:
                forms.append(rest)
    return forms


def as_label(text: str) -> str:
    """Return text without the differences that cannot be seen, such as padding and no-break spaces."""
    return plain(text).translate(_NO_BREAK_SPACES).strip()


def numbered(names: list[str]) -> list[str]:
    """Return the names with _1, _2 and so on after each repeated one.

    The first occurrence is numbered too, so that the bare name picks none of them by accident.
    """
    occurrences = Counter(names)
    last_number: Counter[str] = Counter()
    unique_names = []
    for name in names:
        unique = name
        while occurrences[name] > 1 and unique in occurrences:
            last_number[name] += 1
            unique = f"{name}_{last_number[name]}"
        unique_names.append(unique)
    return unique_names


def _short_forms(name: str) -> list[str]:
    """Return the short forms of a name of several words.

    `4. close` gives `close`. A code in capitals at either end, as in `US dollar (USD)`, gives that code.
    """
    words = name.split()
    if len(words) < 2:
        return []
    if words[0][0].isdigit() and words[0].endswith("."):
        return [" ".join(words[1:])]
    if name.isupper():
        return []
    end_words = [word.strip("()[]:,") for word in (words[0], words[-1])]
    return [word for word in end_words if len(word) > 2 and word.isupper()]


def _is_joined_from(text: str, parts: set[str]) -> bool:
    """Return whether `text` begins with one of the parts and ends with one, as `close aapl` does."""
    begins_with_part = any(text.startswith(f"{part} ") for part in parts)
    return begins_with_part and any(text.endswith(f" {part}") for part in parts)


def date_part_columns(names: list[str]) -> dict[str, int]:
    """Return the positions of the columns that are named for the year, the month and so on."""
    lowered = [name.lower().strip("<># ") for name in names]
    if {"y", "m", "d"} <= set(lowered):
        return {"year": lowered.index("y"), "month": lowered.index("m"), "day": lowered.index("d")}
    columns = {}
    for part, spellings in _DATE_PART_SPELLINGS.items():
        present = [spelling for spelling in spellings.split() if spelling in lowered]
        if present:
            columns[part] = lowered.index(present[0])
    return columns


def columns_about_time(names: list[str]) -> set[int]:
    """Return the positions of the columns that are named for a date or for a part of one."""
    return set(date_part_columns(names).values()) | {
        column
        for column, name in enumerate(names)
        if has_only_time_words(name) or name.lower() in _PERIOD_ABBREVIATIONS
    }


def has_time_word(name: str) -> bool:
    """Return whether any word of a name is about time, such as `date` or `year`."""
    return any(word in _TIME_WORDS or word.endswith(("date", "日期")) for word in _words(name))


def has_only_time_words(name: str) -> bool:
    """Return whether a name is about time and nothing else: `Year` is, but `1 year return` is not."""
    return has_time_word(name) and all(map(has_time_word, _words(name))) and not any(map(str.isdigit, name))


def is_date_heading(label: str) -> bool:
    """Return whether the first cell of a line names a column of dates.

    `Date` does, but `Last update` and `Time format code` do not.
    """
    return has_time_word(label) and len(label.split()) <= 2 and "update" not in label.lower()


def is_same_heading(one: str, other: str) -> bool:
    """Return whether two headings differ only in digits or in their word for date.

    `Date`, `Date.1`, `Dates` and `Datum` are all the same heading.
    """
    return set(_words(one)) - _DATE_WORDS == set(_words(other)) - _DATE_WORDS


def share_a_word(one: str, other: str) -> bool:
    return not set(_words(one)).isdisjoint(_words(other))


def closing_price(names: Sequence[str]) -> str | None:
    """Return the name of the adjusted close, or else of the close, or else of the last price.

    Of several of the best kind, a name with no other word wins, as `Close` does over `Close_Rt`. Return
    None if there is no such name, or if that leaves a tie.
    """
    words_in = {name: _camel_case_words(name) for name in names}
    prices = [name for name in names if words_in[name].isdisjoint(_OTHER_FIELD_WORDS.split())]
    all_price_words = set(" ".join(_CLOSING_PRICE_WORDS).split())
    for price_words in _CLOSING_PRICE_WORDS:
        matching = [name for name in prices if words_in[name].intersection(price_words.split())]
        exact = [name for name in matching if words_in[name] <= all_price_words]
        if best := exact or matching:
            return best[0] if len(best) == 1 else None
    return None


def _camel_case_words(name: str) -> set[str]:
    """Return the words of a name in lower case, where `adjOpen` is two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))


def _words(name: str) -> list[str]:
    """Return the runs of letters in a name, in lower case."""
    return "".join(char if char.isalpha() else " " for char in name.lower()).split()


def _folded(name: str) -> str:
    """Return a name without differences of case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", plain(name)).casefold().split())
