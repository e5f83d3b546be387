"""The names in a table of estimates: regressors in words, and whatever `--rename` changes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from garchcli.data import Term
from garchcli.data.dates.dummies import dummy_in_words
from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.render.mathematics import Phrase
from garchcli.wording import listing, plain, quote

_MOST_NAMES_LISTED = 40
_FUNCTIONS_IN_WORDS = {"sq": "squared {}", "abs": "absolute {}", "ln": "log {}"}


class Names:
    """Gives each name its new one, and records which names the table has."""

    def __init__(self, new_by_old: Mapping[str, str], fits: Iterable[Fit] = ()) -> None:
        self._new_by_old = new_by_old
        self._has_one_series = len({name for fit in fits for name in fit.model.series}) == 1
        self._seen: dict[str, None] = {}
        self._matched: set[str] = set()

    def __call__(self, name: str, *other_spellings: str) -> str:
        """Return the new name that the user gave under any of these spellings, or else the name itself."""
        self._seen[name] = None
        matches = [old for old in (name, *other_spellings) if old in self._new_by_old]
        self._matched.update(matches)
        if matches:
            return plain(self._new_by_old[matches[0]])
        return name if isinstance(name, Phrase) else plain(name)

    def of_series(self, fit: Fit, series: str) -> str:
        """Return what a column is called: its series, any group of `--by`, or both if both can differ."""
        group = fit.origin.group
        if group is None:
            return self(series)
        return self(group) if self._has_one_series else f"{self(series)}, {self(group)}"

    def of_regressor(self, term: Term) -> str:
        """Return a regressor in words, such as "Δvix, lag 1" for `L1D.vix`."""
        if term.name in self._new_by_old:
            return self(term.name)
        if term.factors:
            return self(" × ".join(map(self._of_factor, term.factors)))
        return self(with_lag(self._without_lag(replace(term, lag=0)), term.lag))

    def _of_factor(self, factor: Term) -> str:
        """Return a factor of a product, in brackets if it has a lag or a condition."""
        words = self.of_regressor(factor)
        return f"[{words}]" if factor.lag or factor.threshold or factor.level else words

    def _without_lag(self, term: Term) -> str:
        if threshold := term.threshold:
            variable = self._without_lag(replace(term, threshold=None))
            if threshold.probability is None:
                return f"{variable} {threshold.comparison} {threshold.limit:g}".replace(" -", " −")
            side = "below" if "<" in threshold.comparison else "above"
            return f"{variable} {side} its {100 * threshold.probability:g}% quantile"
        if term.calendar:
            name = self(dummy_in_words(term.column), term.column)
        elif term.level:
            name = f"{self(term.column)} = {term.level.value}"
        else:
            name = f"{self(term.column)} return" if term.transformed else self(term.column)
        for function in term.functions:
            name = _FUNCTIONS_IN_WORDS[function.name].format("Δ" * function.difference + name)
        return "Δ" * term.difference + name

    def check(self) -> None:
        """Raise a UsageError if the table has nothing of some name that was to be changed."""
        for old in self._new_by_old:
            if old not in self._matched:
                raise UsageError(
                    f"`--rename` does not apply: nothing in the table is called {quote(old)}",
                    f"Its names are {listing(list(self._seen), _MOST_NAMES_LISTED)}.",
                )


def with_lag(name: str, lag: int) -> str:
    return f"{name}, lag {lag}" if lag else name
