"""The names in a table of estimates: whatever `--rename` changes, and the headings of series."""

from collections.abc import Iterable, Mapping

from garchcli.errors import UsageError
from garchcli.estimation.fit import Fit
from garchcli.render.mathematics import Phrase
from garchcli.wording import listing, plain, quote

_MOST_NAMES_LISTED = 40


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

    def check(self) -> None:
        """Raise a UsageError if the table has nothing of some name that was to be changed."""
        for old in self._new_by_old:
            if old not in self._matched:
                raise UsageError(
                    f"`--rename` does not apply: nothing in the table is called {quote(old)}",
                    f"Its names are {listing(list(self._seen), _MOST_NAMES_LISTED)}.",
                )
