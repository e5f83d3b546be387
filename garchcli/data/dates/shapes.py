"""The grammar of written dates.

A cell's *shape* is its text with every digit made a 9: `9999-99-99`, `99 Jan 9999 99:99`. A column has
few shapes however long it is, so each is analysed once, and says where in the cell each field stands.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

Span = tuple[int, int]  # the start and the stop of a field, in bytes
DIGITS_TO_NINES = bytes.maketrans(b"012345678", b"9" * 9)

# English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic, Polish, Turkish and Russian,
# without accents. Any beginning of three letters or more will do, if it fits one month only.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari stycznia styczen ocak января январь",
    "february februar fevrier febrero febbraio fevereiro februari lutego luty subat февраля февраль",
    "march marz maerz mrz mars marzo marco maart mrt marts marca marzec mart марта",
    "april avril abril aprile kwietnia kwiecien nisan апреля апрель",
    "may mai mayo maggio maio mei maj maja mayıs мая маи",
    "june juni juin junio giugno junho czerwca czerwiec haziran июня июнь",
    "july juli juillet julio luglio julho lipca lipiec temmuz июля июль",
    "august aout agosto augustus augusti sierpnia sierpien agustos августа",
    "september septembre septiembre settembre setembro wrzesnia wrzesien eylul сентября сентябрь",
    "october oktober octobre octubre ottobre outubro pazdziernika ekim октября октябрь",
    "november novembre noviembre novembro listopada kasım ноября ноябрь",
    "december dezember decembre diciembre dicembre dezembro desember grudnia grudzien aralık декабря декабрь",
)
_MIN_MONTH_LETTERS = 3
_MAX_DATE_LENGTH = 59
_FILLER_WORDS = frozenset({"st", "nd", "rd", "th", "er", "de", "del", "of", "at", "t", "г", *"年月日년월일"})
_PERIOD_LETTERS = {"q": "quarter", "m": "month", "w": "week", "h": "half"}
_DATE_PUNCTUATION = frozenset(" -/.,'()")
# What may follow a date that is provisional, revised, estimated or a forecast, as in `Dec 2019 p`.
STATUS_MARK = r" ?(?:[(\[]?[pPrReEfF][)\]]?|\*+)"
_MINGUO_YEAR_DIGITS = 3  # Taiwan's calendar reached the year 100 in 2011
_MINGUO_DATE = r"1[0-3]\d\D(?:0?[1-9]|1[0-2])\D(?:0?[1-9]|[12]\d|3[01])(?!\d)"
# A time of day, as 9:99:99 or, after a date of eight digits, as 999999. Then come any fraction of a second,
# am or pm, and the name or the offset of a time zone. SAS puts a colon before it: 04JAN16:09:30:00.
_TIME_OF_DAY = (
    rb"(?:(?:(?<![9:])(?!99:99:99:99)|(?:(?<=[A-Za-z]99)|(?<=[A-Za-z]9999)):)"
    rb"(?P<hour>99?):(?P<minute>99)(?::(?P<second>99))?"
    rb"|(?<=9{8}[T ])(?P<compact_hour>99)(?P<compact_minute>99)(?P<compact_second>99)?)"
    rb"(?:\.(?P<fraction>9+))?"
    rb" ?(?P<am_or_pm>[AaPp])?(?(am_or_pm)\.?[Mm]\.?) ?(?:Z|[A-Z]{2,4})?"
    rb" ?(?:(?P<zone_sign>[-+])(?P<zone_hour>99)(?::?(?P<zone_minute>99))?)?"
)


class Shape(NamedTuple):
    """Where the fields of a date stand in its cell.

    `fields` maps year, month, day, hour and so on to their spans. Where the shape does not tell the order,
    as in 99/99/99, the three numbers of the date are called first, middle and last.
    """

    fields: dict[str, Span]
    named_month: int = 0  # from 1, if the month is written as a word
    am_or_pm: bytes = b""  # b"a" or b"p"
    zone_sign: int = 0  # of the offset from UTC, if one is written

    @property
    def has_minguo_year(self) -> bool:
        """Whether the date begins with a year of the Republic of China, as 109/01/02 does."""
        start, stop = self.fields.get("first", (0, 0))
        return stop - start == _MINGUO_YEAR_DIGITS


def is_year(cell: str) -> bool:
    """Return whether a cell is a year from 1600 to 2199, with or without a status mark."""
    return re.fullmatch(rf"(?:1[6-9]|2[01])\d\d(?:{STATUS_MARK})?", cell.strip()) is not None


def looks_like_date(cell: str) -> bool:
    if len(cell) > _MAX_DATE_LENGTH:
        return False
    shape = analyse_shape(cell.encode(errors="replace").translate(DIGITS_TO_NINES))
    if shape and shape.has_minguo_year:  # a code can have that shape too
        return re.match(_MINGUO_DATE, cell.lstrip()) is not None
    return shape is not None


@lru_cache(maxsize=2048)
def analyse_shape(shape: bytes) -> Shape | None:
    """Return where the fields of a date stand in text whose digits are all 9, or None if it is no date."""
    if b"99" not in shape:
        return None
    may_have_time = b":" in shape or re.search(rb"9{8}[T ]9999", shape)
    time = re.search(_TIME_OF_DAY, shape) if may_have_time else None
    if time is None:
        return _analyse_date(shape, has_time=False)
    with_time_blanked = shape[: time.start()] + b" " * len(time[0]) + shape[time.end() :]
    date = _analyse_date(with_time_blanked, has_time=True)
    if date is None:
        return None
    time_fields = {
        name.removeprefix("compact_"): time.span(name)
        for name, text in time.groupdict().items()
        if text and name not in ("zone_sign", "am_or_pm")
    }
    am_or_pm = (time["am_or_pm"] or b"").lower()
    zone_sign = {b"+": 1, b"-": -1}.get(time["zone_sign"], 0)
    return Shape(date.fields | time_fields, date.named_month, am_or_pm, zone_sign)


def _analyse_date(shape: bytes, has_time: bool) -> Shape | None:
    """Return the fields of a shape from which any time of day was removed, or None if it is no date."""
    numbers = [digits.span() for digits in re.finditer(rb"9+", shape)]
    widths = [stop - start for start, stop in numbers]
    text = _without_accents(shape.decode(errors="replace")).lower().strip()
    if not text.endswith("9"):
        text = re.sub(rf"(?<=9){STATUS_MARK}$", "", text)
    words = "".join(char if char.isalpha() else " " for char in text).split()
    punctuation = {char for char in text if not char.isalnum()}
    if not numbers or not punctuation <= _DATE_PUNCTUATION or text.startswith(("-", "(")):
        return None

    if len(words) == 1 and words[0] in _PERIOD_LETTERS and sorted(widths) in ([1, 4], [2, 4]):  # 2008q1
        year, period = numbers if widths[0] == 4 else reversed(numbers)
        return Shape({"year": year, _PERIOD_LETTERS[words[0]]: period})

    words = [word for word in words if word not in _FILLER_WORDS]
    named_month = month_number(words[-1]) if words and len(numbers) < 3 else 0
    if named_month:
        names = _fields_beside_named_month(widths)
        max_words = 2  # the weekday and the month
    elif widths == [8] and has_time and not words:
        return _compact_date(start=numbers[0][0])
    else:
        names = _fields_of_numbers(widths, text)
        max_words = 1 if len(numbers) == 3 else 0  # a full date may come with its weekday
    if not names or len(words) > max_words:
        return None
    return Shape(dict(zip(names, numbers, strict=True)), named_month)


def _compact_date(start: int) -> Shape:
    """Return the fields of yyyymmdd, which begins at byte `start`."""
    month, day = start + len("yyyy"), start + len("yyyymm")
    return Shape({"year": (start, month), "month": (month, day), "day": (day, day + len("dd"))})


def _fields_beside_named_month(widths: list[int]) -> tuple[str, ...]:
    """Return what numbers of so many digits mean beside a month's name, or () if they make no date."""
    match widths:
        case [2 | 4]:
            return ("year",)
        case [4, 1 | 2]:
            return ("year", "day")
        case [1 | 2, 2 | 4]:
            return ("day", "year")
    return ()


def _fields_of_numbers(widths: list[int], text: str) -> tuple[str, ...]:
    """Return what the numbers of so many digits in `text` mean, or () if they make no date."""
    could_be_one_number = "-" not in text and "/" not in text and text.count(".") < 2 and text.isascii()
    if could_be_one_number:
        return ()
    match widths:
        case [4, 1 | 2, 1 | 2]:
            return ("year", "month", "day")
        case [1 | 2, 1 | 2, 2 | 4]:
            return ("first", "middle", "last")
        case [3, 1 | 2, 1 | 2] if "/" in text or "年" in text:  # a Minguo year; with dashes, it is a code
            return ("first", "middle", "last")
        case [4, 1 | 2]:
            return ("year", "month")
        case [1 | 2, 4]:
            return ("month", "year")
    return ()


def month_number(word: str) -> int:
    """Return the month, from 1, whose name begins with this word. Return 0 unless exactly one does."""
    if len(word) < _MIN_MONTH_LETTERS:
        return 0
    months = [number for number, names in enumerate(_MONTH_NAMES, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else 0


def _without_accents(text: str) -> str:
    bare = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return unicodedata.normalize("NFC", bare)
