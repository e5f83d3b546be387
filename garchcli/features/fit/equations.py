"""Stata's equation syntax: `(toyota nissan = L.honda, noconstant arch(1/2) garch(1) het(x))`."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NoReturn

from garchcli.data import Term
from garchcli.errors import DataError, GarchError, UsageError
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.model_options import ModelOptions, named_lags
from garchcli.models.specification import Equation
from garchcli.wording import plain

_MARKS = re.compile(r"[\s,=()]|$")
_WORD_END = re.compile(r"(?=[\s,=)])|$")
# Stata allows any abbreviation of noconstant from noc on.
_OPTION = re.compile(r"(noc(?:o(?:n(?:s(?:t(?:a(?:nt?)?)?)?)?)?)?)\b|(?P<with_argument>arch|garch|het)\s*\(")
_CONDITION = re.compile(r"\((?:[^()]|\([^()]*\))*?(?:[<>]|[=!]=)")  # its opening, as in "(x < -2)"
_END_OF_LAGS = re.compile(r"\)(?!\s*\d)")  # not the parenthesis of a step, as in 1(2)5
_MOST_WORDS_IN_NAME = 8


def parse_equations(text: str, dataset: Dataset, options: ModelOptions) -> list[Equation]:
    """Return an equation for each series in the text, which is a name or holds equations in parentheses."""
    shared = options.equation(Term(""), dataset.regressors)
    is_column = dataset.table.has_column(text)
    if is_column or not text.lstrip().startswith("("):
        if not is_column and "=" in text:
            raise UsageError("an equation must be in parentheses", f'Write "({plain(text)})".')
        return [replace(shared, series=term) for term in dataset.series_terms(text)]
    parser = _Parser(text, dataset)
    equations = []
    while parser.peek():
        equations += parser.equation(shared, garch_given="garch" in options.given)
    return equations


class _Parser:
    """Reads the text from left to right. Each method reads one part, and moves `position` past it."""

    def __init__(self, text: str, dataset: Dataset) -> None:
        self.text = text
        self.dataset = dataset
        self.position = 0
        self.series: tuple[Term, ...] = ()  # those of the equation that is being read

    def peek(self) -> str:
        """Skip any spaces, and return the next character, or an empty text at the end."""
        self.position = len(self.text) - len(self.text[self.position :].lstrip())
        return self.text[self.position : self.position + 1]

    def take(self, character: str) -> bool:
        """Move past the next character if it is this one, and return whether it was."""
        if self.peek() != character:
            return False
        self.position += 1
        return True

    def expect(self, character: str) -> None:
        if not self.take(character):
            self.fail(f"'{character}' is expected")

    def fail(self, problem: str) -> NoReturn:
        pointer = " " * self.position + "^"
        raise UsageError(
            f"{problem}, at character {self.position + 1} of the equation:\n  {plain(self.text)}\n  {pointer}"
        )

    def equation(self, shared: Equation, *, garch_given: bool) -> list[Equation]:
        """Read `(series = regressors, options)`, and return an equation for each of its series.

        Each is the `shared` equation of the command's options, with these regressors and options added.
        """
        if self.peek() == ",":
            self.fail("the comma and the options after it must be inside the parentheses")
        self.expect("(")
        series = self.terms(self.dataset.series_terms)
        if not series:
            self.fail("the name of a series is expected")
        self.series = series
        regressors = self.regressors() if self.take("=") else ()
        options = self.options() if self.take(",") else {}
        self.expect(")")
        if "arch" in options and not garch_given:  # as in Stata, an equation has only the terms that it names
            options.setdefault("garch", ())
        options["het"] = tuple(dict.fromkeys(options.get("het", ()) + shared.het))
        options["x"] = tuple(dict.fromkeys(regressors + shared.x))
        return [replace(shared, series=term, **options) for term in series]

    def regressors(self) -> tuple[Term, ...]:
        regressors = self.dataset.regressor_list(lambda: self.series)

        def parse(name: str) -> list[Term]:
            try:
                return self.dataset.series_terms(name)
            except DataError:
                return regressors.parse(name)

        return regressors.without_bases(self.terms(parse))

    def terms(self, parse: Callable[[str], list[Term]]) -> tuple[Term, ...]:
        terms: list[Term] = []
        while self.peek() not in ("", ",", "=", ")"):
            terms += self.term(parse)
        return tuple(terms)

    def term(self, parse: Callable[[str], list[Term]]) -> list[Term]:
        """Read the longest run of words that names a column, so that `Adj Close` needs no quotes."""
        word = self.next_word()
        if not word:
            self.fail("a name is expected")
        table = self.dataset.table
        later_word_ends = _WORD_END.finditer(self.text, self.position + len(word) + 1)
        ends = [match.start() for match in islice(later_word_ends, _MOST_WORDS_IN_NAME)]
        for end in reversed(ends):
            name = self.text[self.position : end]
            without_operators = name.partition(".")[2] or name
            if table.has_column(name) or table.has_column(without_operators):
                with suppress(GarchError):
                    terms = parse(name)
                    self.position = end
                    return terms
        self.position += len(word)
        return parse(word)

    def next_word(self) -> str:
        """Return the next word without moving. It includes its own parentheses, as in L(1/2).(a b)."""
        is_condition = _CONDITION.match(self.text, self.position)
        depth = 0
        end = self.position
        for mark in _MARKS.finditer(self.text, self.position):
            if depth == 0:
                end = mark.start()
                if mark[0] != "(" or (end == self.position and not is_condition):
                    break
            if mark[0] == "(":
                depth += 1
            elif mark[0] == ")":
                depth -= 1
        return self.text[self.position : end]

    def options(self) -> dict[str, Any]:
        """Read the options after the comma, and return them as fields of an `Equation`."""
        options: dict[str, Any] = {}
        while self.peek() not in ("", ")"):
            match = _OPTION.match(self.text, self.position)
            if not match:
                self.fail("noconstant, arch(), garch() or het() is expected")
            name = match["with_argument"] or "constant"
            if name in options:
                self.fail("this option is given twice")
            self.position = match.end()
            options[name] = False if name == "constant" else self.argument(name)
        return options

    def argument(self, option: str) -> tuple[Term, ...] | tuple[int, ...]:
        """Read the regressors of het(), or the lags of arch() or garch(), and the closing parenthesis."""
        values = self.regressors() if option == "het" else self.lags()
        if not values:
            self.fail("a name is expected")
        self.expect(")")
        return values

    def lags(self) -> tuple[int, ...]:
        rest = self.text[self.position :]
        end = _END_OF_LAGS.search(rest)
        text = rest[: end.start()] if end else rest
        lags = named_lags(text)
        if not lags:
            self.fail("lags such as 1, 1/3 or 1 4 are expected")
        self.position += len(text)
        return lags
