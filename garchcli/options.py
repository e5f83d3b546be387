"""How an option is declared, and how keywords become a frozen, typed value.

One declaration gives the keyword of a Python function, the option of a command, the help of both, and
the checks::

    class RollingOptions(Options, heading="Out of sample"):
        window: int = option("Observations in each fit.", 1000, within=Range(50))
"""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from numbers import Integral, Real
from types import UnionType
from typing import Any, ClassVar, NamedTuple, NoReturn, Self, TypeAlias

from garchcli.errors import GarchError, UsageError, check_choice, in_case_of_choices

Data: TypeAlias = Any  # a path, "-", a URL, an array, a Series or a table; or a list or mapping of them
StrPath: TypeAlias = str | os.PathLike[str]

# In place of a reason in `Options.not_applicable`, where the model refuses the option with its own reason.
LEFT_TO_THE_MODEL = ""


class Range(NamedTuple):
    """The values that a number may take, with both ends included unless the range `is_open`."""

    lowest: float
    highest: float = float("inf")
    is_open: bool = False
    explanation: str = ""  # for the error, in place of the ends: "is a probability, such as 0.01"

    def check(self, name: str, value: Any) -> None:
        if isinstance(value, Real) and self._includes(float(value)):
            return
        shown = f"{value:g}" if isinstance(value, float) else repr(value)
        if self.explanation:
            raise UsageError(f"{mention(name)} {self.explanation}; not {shown}")
        raise UsageError(f"{mention(name)} must be {self._description()}, not {shown}")

    def _includes(self, value: float) -> bool:
        if self.is_open:
            return self.lowest < value < self.highest
        return self.lowest <= value <= self.highest

    def _description(self) -> str:
        if self.highest == float("inf"):
            return f"above {self.lowest:,}" if self.is_open else f"at least {self.lowest:,}"
        if self.is_open:
            return f"between {self.lowest:,} and {self.highest:,}"
        return f"from {self.lowest:,} to {self.highest:,}"


class Condition(NamedTuple):
    """When an option applies. `holds` takes all the options, and `otherwise` is the reason for a refusal."""

    holds: Callable[[Any], object]
    otherwise: str
    remedy: str = ""


class Option(NamedTuple):
    """One option, as the keyword of a function and as the command-line option of the same name."""

    help: str
    default: Any = None
    default_text: str = ""  # for the help, where the value does not say it
    type: Any = None  # by default the annotation's; PathLike for a file, list[float] for a comma list
    choices: Iterable[str] | Callable[[], Iterable[str]] = ()  # a function, if they are slow to import
    within: Range | None = None  # of the value or, if there are several, of each
    applies: Condition | None = None
    metavar: str | None = None
    repeatable: bool = False
    aliases: tuple[str, ...] = ()
    parse: Callable[[str, Any], Any] | None = None  # takes the name and the value; replaces the type's check
    heading: str = ""

    def parsed(self, name: str, value: Any) -> Any:
        """Return the value in the option's type, or raise a `UsageError` if it is not allowed."""
        value = self._in_case_of_choices(value)
        if self.type in (int, float) and self.parse in (None, unchecked) and not self.within:
            _check_number(name, value)
        try:
            value = self.parse(name, value) if self.parse else self._converted(name, value)
        except GarchError:
            raise
        except (TypeError, ValueError, AttributeError):  # a Python caller may give a value of any type
            raise UsageError(f"{mention(name)} cannot be {value!r}", self.help) from None
        if self.type == tuple[str, ...]:
            value = tuple(map(str, value))
        if self.within:
            for number in value if isinstance(value, tuple) else [value]:
                self.within.check(name, number)
        return value

    def _in_case_of_choices(self, value: Any) -> Any:
        if not self.choices:
            return value
        choices = list(self.choices() if callable(self.choices) else self.choices)
        if self.repeatable and isinstance(value, list | tuple):
            return [in_case_of_choices(item, choices) for item in value]
        return in_case_of_choices(value, choices)

    def _converted(self, name: str, value: Any) -> Any:
        if self.choices and not callable(self.choices):
            check_choice(name.replace("_", "-"), value, self.choices)
        elif self.type is Callable and not callable(value):
            raise UsageError(f"{name} takes a function of two numbers, such as print")
        if self.type is int:
            return integer(name, value)
        if self.type is str and not hasattr(value, "__len__"):  # such as a year or a date
            return str(value)
        return boolean(name, value) if self.type is bool else value


class Repeated(list[Any]):
    """The values of an option that is given several times on the command line."""


def option(help: str, default: Any = None, **details: Any) -> Any:
    """Return an `Option`, which type checkers take for the value that it stands for."""
    return Option(help, default, **details)


class Options:
    """The options of a function and its command, each as an attribute. A keyword of None is not given.

    A subclass has its bases' options and its own. `not_applicable` names the inherited ones that it has no
    use for, each with the reason: they are left out of the command and the docstring, and are refused in
    Python unless they have their default value.
    """

    declared: ClassVar[dict[str, Option]] = {}
    not_applicable: ClassVar[Mapping[str, str]] = {}
    _cached_properties: ClassVar[set[str]] = set()
    given: dict[str, Any]

    def __init_subclass__(cls, heading: str = "") -> None:
        bases = [base for base in cls.__bases__ if issubclass(base, Options)]
        inherited: dict[str, Option] = {}
        for base in bases:
            inherited |= {name: option for name, option in base.declared.items() if name not in inherited}

        declared_here = {name: value for name, value in vars(cls).items() if isinstance(value, Option)}
        for name, option in declared_here.items():
            option = option._replace(
                type=option.type or _without_none(cls.__annotations__[name]),
                heading=inherited[name].heading if name in inherited else heading,
            )
            declared_here[name] = option
            setattr(cls, name, None if option.default is None else option.parsed(name, option.default))

        # New options come first in the help. One that is declared again keeps its inherited place.
        new = {name: option for name, option in declared_here.items() if name not in inherited}
        cls.declared = new | inherited | declared_here
        cached = {name for name, value in vars(cls).items() if isinstance(value, cached_property)}
        cls._cached_properties = cached.union(*(base._cached_properties for base in bases))

    def __init__(self, /, **keywords: Any) -> None:
        if unknown := keywords.keys() - self.declared.keys():
            raise _unknown_keyword(min(unknown), list(self.declared))
        given = {name: value for name, value in keywords.items() if value is not None}
        parsed = {name: self.declared[name].parsed(name, value) for name, value in given.items()}
        vars(self).update(parsed, given=given)
        for name in sorted(given):
            self._check_that_it_applies(name)
        for name in sorted(self._cached_properties):  # so that a bad value is refused before any work
            getattr(self, name)

    def _check_that_it_applies(self, name: str) -> None:
        value = getattr(self, name)
        if self.not_applicable.get(name) and value != getattr(type(self), name):
            raise does_not_apply(name, self.not_applicable[name])
        condition = self.declared[name].applies
        if condition and value is not False and not condition.holds(self):
            raise does_not_apply(name, condition.otherwise, condition.remedy)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("options are frozen; use replace()")

    @classmethod
    def offered(cls) -> dict[str, Option]:
        """Return the options that the command and the docstring list."""
        return {name: option for name, option in cls.declared.items() if name not in cls.not_applicable}

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self.given | changes)

    def given_of(self, group: "type[Options]") -> dict[str, Any]:
        """Return the values of those options of the group that were given."""
        return {name: getattr(self, name) for name in self.given if name in group.declared}

    def refuse(self, *names: str, because: str, remedy: str = "") -> None:
        """Raise a `UsageError` for the first of these options that was given, with this reason."""
        for name in names:
            if name in self.given and not self._is_switched_off(name):
                raise does_not_apply(name, because, remedy)

    def _is_switched_off(self, name: str) -> bool:
        return getattr(self, name) is False and self.declared[name].default is False


def _unknown_keyword(name: str, keywords: list[str]) -> UsageError:
    from difflib import get_close_matches

    guesses = [f"Did you mean {guess}?" for guess in get_close_matches(name, keywords, n=1)]
    remedy = " ".join([*guesses, f"The keywords are {', '.join(keywords)}."])
    return UsageError(f"unknown keyword {name!r}", remedy)


def _without_none(annotation: Any) -> Any:
    """Return X for the annotation `X | None`, and any other annotation as it is."""
    return annotation.__args__[0] if isinstance(annotation, UnionType) else annotation


def spelling(name: str) -> str:
    """Return the command-line option for a keyword."""
    return "--no-constant" if name == "constant" else "--" + name.strip("_").replace("_", "-")


def mention(name: str) -> str:
    """Return an option's name as a message mentions it, to be spelled for the interface in use."""
    return f"`{spelling(name)}`"


def does_not_apply(name: str, because: str, remedy: str = "") -> UsageError:
    return UsageError(f"{mention(name)} does not apply: {because}", remedy)


def integer(name: str, value: Any) -> int:
    if not isinstance(value, Integral):
        raise UsageError(f"{name} must be an integer, not {value!r}")
    return int(value)


def boolean(name: str, value: Any) -> bool:
    """Return True or False. A whole number is true unless it is 0, and so is a text such as "True" or "yes".

    Other text is refused, since release 1.1.0 took all text as true, even "False".
    """
    if isinstance(value, str) and value.lower() in ("true", "yes", "on", "1"):
        return True
    if isinstance(value, Integral):
        return bool(value)
    if hasattr(value, "__len__") or value not in (True, False):
        raise UsageError(f"`{name}` must be True or False, not {value!r}")
    return bool(value)


def _check_number(name: str, value: Any) -> None:
    if not isinstance(value, Real):
        remedy = "Write the number without quotation marks." if isinstance(value, str) else ""
        raise UsageError(f"{mention(name)} must be a number, not {value!r}", remedy)


def unchecked(name: str, value: Any) -> Any:
    """Return the value as it is, for an option that is checked where it is used."""
    return value


def as_text(name: str, value: Any) -> str:
    return str(value)


def one_or_more(name: str, value: Any) -> tuple[Any, ...]:
    """Return a single text, path or number as a tuple of one, and any other value as a tuple of its items."""
    return (value,) if isinstance(value, str | os.PathLike | Real) else tuple(value)


def comma_list(name: str, value: Any) -> tuple[str, ...]:
    return tuple(part.strip() for text in one_or_more(name, value) for part in text.split(","))
