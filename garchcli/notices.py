"""The one kind of message that a result carries besides its numbers.

A message is written once, with each option or command that it mentions between backticks, as it is typed
on the command line: "Use `--model gjr`." `spell` then writes those mentions for the interface in use.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from typing import NamedTuple

from garchcli.wording import listing

# The patterns are compiled when first used, since most commands have no message to spell.
_MENTION = r"`((?:--|garch )[a-z][^`]*)`"
_OPTION = r"""--([a-z][a-z0-9-]*)(?:=(\S+)| (?!--)('[^']*'|"[^"]*"|\S+))?"""
_NUMBER_OR_PLACEHOLDER = r"-?[0-9.]+(e[-+]?[0-9]+)?|[A-Z]+"
_MOST_SUBJECTS_NAMED = 6
_OPTIONS_IN_WORDS = {  # for documents; the braces take the option's value
    "as-of": "the reporting date {}",
    "bootstrap": "filtered historical simulation",
    "refit": "the refitting interval {}",
    "returns": "{} returns",
    "scale": "multiplication by {}",
    "start": "the start {}",
    "end": "the end {}",
    "tail": "the extreme value method",
    "unbounded": "no limits on the signs",
}


class Interface(Enum):
    COMMAND_LINE = "command line"
    PYTHON = "Python"


class Level(Enum):
    NOTE = "note"
    WARNING = "warning"
    DOUBT = "doubt"  # a reported number may be materially wrong, and --strict sees it


class Place(Enum):
    """Where a notice stands beside its table."""

    ASIDE = "aside"  # on standard error
    ABOVE = "above"
    BELOW = "below"


class Notice(NamedTuple):
    """A note, warning or doubt. Code tells notices apart by their `code`, and never by their text.

    The `subject` is the series, file or model that the notice is about, where there are several.
    """

    code: str
    level: Level
    text: str
    remedy: str = ""
    subject: str = ""
    place: Place = Place.ASIDE
    in_document: str | None = None  # its wording there, if the text has column names; "" leaves it out

    @property
    def markup(self) -> str:
        """The whole message, with its mentions not yet spelled, to be quoted in another message."""
        message = with_remedy(self.text, self.remedy)
        return f"{self.subject}: {message}" if self.subject else message

    def message(self, interface: Interface) -> str:
        return spell(self.markup, interface)

    def spelled(self, interface: Interface) -> "Notice":
        """Return the same notice with its mentions spelled, so that every later view shows that spelling."""
        return self._replace(text=spell(self.text, interface), remedy=spell(self.remedy, interface))

    def about(self, subject: str) -> "Notice":
        """Return the same notice, with this subject in front of any that it has."""
        if self.subject in ("", subject):
            return self._replace(subject=subject)
        return self._replace(subject=f"{subject}: {self.subject}")


def note(code: str, text: str, remedy: str = "", subject: str = "") -> Notice:
    return Notice(code, Level.NOTE, text, remedy, subject)


def warning(code: str, text: str, remedy: str = "", subject: str = "") -> Notice:
    return Notice(code, Level.WARNING, text, remedy, subject)


def doubt(code: str, text: str, remedy: str = "", subject: str = "") -> Notice:
    return Notice(code, Level.DOUBT, text, remedy, subject)


def caption(code: str, text: str, *, in_document: str | None = None) -> Notice:
    """Return a note that stands above a table."""
    return Notice(code, Level.NOTE, text, place=Place.ABOVE, in_document=in_document)


def remark(code: str, text: str, *, in_document: str | None = None) -> Notice:
    """Return a note that stands below a table."""
    return Notice(code, Level.NOTE, text, place=Place.BELOW, in_document=in_document)


def doubts_in(notices: Iterable[Notice]) -> list[Notice]:
    """Return each doubt among these notices once."""
    return list(dict.fromkeys(notice for notice in notices if notice.level is Level.DOUBT))


def doubt_codes(notices: Iterable[Notice]) -> str:
    """Return the codes of the doubts among these notices, as one cell of a table."""
    return " ".join(dict.fromkeys(notice.code for notice in doubts_in(notices)))


def gather(by_subject: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Return each notice once, with the subjects that it is about, unless it is about all of them."""
    subjects_of: dict[Notice, list[str]] = {}
    for subject, notices in by_subject.items():
        for notice in dict.fromkeys(notices):
            subjects_of.setdefault(notice, []).append(subject)
    return [
        notice if len(subjects) == len(by_subject) else notice.about(listing(subjects, _MOST_SUBJECTS_NAMED))
        for notice, subjects in subjects_of.items()
    ]


class Doubt(NamedTuple):
    """A doubt as scripts see it. `code` identifies it, and `message` gives its cause and its remedy."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"Doubt: {self.message}"


class Messages:
    """Notices as lists of text, spelled for one interface."""

    def __init__(self, notices: Iterable[Notice], interface: Interface) -> None:
        self._notices = list(notices)
        self._interface = interface

    @property
    def preface(self) -> list[str]:
        return self._spelled(notice for notice in self._notices if notice.place is Place.ABOVE)

    @property
    def remarks(self) -> list[str]:
        return self._spelled(notice for notice in self._notices if notice.place is Place.BELOW)

    @property
    def notes(self) -> list[str]:
        aside = (notice for notice in self._notices if notice.place is Place.ASIDE)
        return self._spelled(notice for notice in aside if notice.level is Level.NOTE)

    @property
    def warnings(self) -> list[str]:
        """The warnings and the doubts, each once."""
        serious = (notice for notice in self._notices if notice.level is not Level.NOTE)
        return list(dict.fromkeys(self._spelled(serious)))

    @property
    def doubts(self) -> list[Doubt]:
        spelled = (Doubt(notice.code, notice.message(self._interface)) for notice in doubts_in(self._notices))
        return list(dict.fromkeys(spelled))

    def _spelled(self, notices: Iterable[Notice]) -> list[str]:
        return [notice.message(self._interface) for notice in notices]


def with_remedy(text: str, remedy: str) -> str:
    """Return a cause, which is a clause, followed by any remedy, which is one or more sentences."""
    return f"{text}. {remedy}" if remedy else text


def spell(markup: str, interface: Interface) -> str:
    """Return a message with its mentions of options and commands as the user would type them."""
    if interface is Interface.COMMAND_LINE:
        return rewrite_mentions(markup, lambda mention: mention)
    return rewrite_mentions(markup, lambda mention: f"`{_in_python(mention)}`")


def without_mentions(markup: str) -> str:
    """Return a message for the reader of a document, with words in place of its options and commands.

    A later sentence that mentions one is advice to the program's user, and is left out.
    """
    first, *others = re.split(r"(?<=\.) (?=[A-Z`])", markup)
    sentences = [first, *(sentence for sentence in others if not re.search(_MENTION, sentence))]
    return rewrite_mentions(" ".join(sentences), _in_words)


def _in_words(mention: str) -> str:
    """Return `--scale 100` as "multiplication by 100", and `garch dcc` as "dcc"."""
    option = re.match(_OPTION, mention)
    if option is None:
        return mention.split()[1]
    name, attached, separate = option.groups()
    value = attached or separate or ""
    usual_words = f"the setting '{name.replace('-', ' ')} {{}}'" if value else f"the setting '{name}'"
    return _OPTIONS_IN_WORDS.get(name, usual_words).format(value).strip()


def rewrite_mentions(markup: str, rewrite: Callable[[str], str]) -> str:
    """Return the message with each mention, and its backticks, replaced by what `rewrite` makes of it."""
    return re.sub(_MENTION, lambda mention: rewrite(mention[1]), markup)


def _in_python(mention: str) -> str:
    """Return `--model gjr` as `model="gjr"`, and `garch dcc --shrink` as `dcc(shrink=True)`."""
    values: dict[str, list[str]] = {}
    for option in re.finditer(_OPTION, mention):
        name, value = _as_keyword(*option.groups())
        values.setdefault(name, []).append(value)
    keywords = ", ".join(f"{name}={_one_or_list(given)}" for name, given in values.items())
    if mention.startswith("garch "):
        return f"{mention.split()[1]}({keywords})"
    is_name_alone = list(values.values()) == [[""]]
    return next(iter(values)) if is_name_alone else keywords


def _one_or_list(values: list[str]) -> str:
    """Return the Python source of an option's value: True for a flag, and a list if it is repeated."""
    return f"[{', '.join(values)}]" if len(values) > 1 else values[0] or "True"


def _as_keyword(option: str, attached: str | None, separate: str | None) -> tuple[str, str]:
    """Return the name of an option's keyword, and any value as Python source."""
    if option == "no-constant":
        return "constant", "False"
    name = "from_" if option == "from" else option.replace("-", "_")
    if attached:
        return name, f'"{attached}"'
    if not separate or re.fullmatch(_NUMBER_OR_PLACEHOLDER, separate):
        return name, separate or ""
    text = separate.strip("'\"")
    return name, f'"{text}"'
