"""The names in a table of estimates: regressors in words, and whatever `--rename` changes."""

from collections.abc import Mapping
from dataclasses import replace

from garchcli.data import Term
from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.render.mathematics import Phrase
from garchcli.wording import listing, plain, quote

_MOST_NAMES_LISTED = 40


class Names:
    """Gives each name its new one, and records which names the table has."""

    def __init__(self, new_by_old: Mapping[str, str]) -> None:
        self._new_by_old = new_by_old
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
        """Return what a column is called: its series or, in a batch by groups, its group."""
        is_one_group = fit.origin.group is not None and len(fit.model.series) == 1
        return self(str(fit.origin.group) if is_one_group else series)

    def of_regressor(self, term: Term) -> str:
        """Return a regressor in words, such as "Δvix, lag 1" for `L1D.vix`."""
        if term.name in self._new_by_old:
            return self(term.name)
        if term.factors:
            return " × ".join(map(self.of_regressor, term.factors))
        return with_lag(self._without_lag(term), term.lag)

    def _without_lag(self, term: Term) -> str:
        if term.level:
            return f"{self(term.column)} = {term.level.value}"
        if term.functions or term.difference > 1:
            return self(replace(term, lag=0).name)
        name = f"{self(term.column)} return" if term.transformed else self(term.column)
        return f"Δ{name}" if term.difference else name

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
