"""What a table of estimates is made from: the fits, and the user's choices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from garchcli.estimation.fit import Estimate, Fit
from garchcli.features.common.options import NamingOptions
from garchcli.features.common.stars import DEFAULT_STAR_LEVELS

# The fields of an estimate that can stand in parentheses under it, and what a note calls them.
IN_PARENTHESES = {"se": "Standard errors", "z": "The z statistics", "p": "The p-values"}


class ResidualTests(NamedTuple):
    """The p-values of the tests of one series' standardised residuals."""

    ljung_box: float
    ljung_box_squares: float
    arch_lm: float


@dataclass(frozen=True, eq=False)
class ShownFit:
    """A fit in a table. It has a `heading` if it stands beside other models, and none in a batch."""

    fit: Fit
    heading: str = ""
    tests: Mapping[str, ResidualTests] = field(default_factory=dict)  # by series


class Style(NamedTuple):
    labels: str = "symbols"  # or "stata"
    rename: Mapping[str, str] = {}
    is_chosen: bool = False  # the user gave one of those two, which then hold for a workbook too
    parentheses: str = "se"  # a key of IN_PARENTHESES
    star_levels: Sequence[float] = DEFAULT_STAR_LEVELS
    test_lags: int = 0
    all_correlations: bool = False

    @classmethod
    def of(cls, naming: NamingOptions | None) -> "Style":
        if naming is None:
            return cls()
        rename = naming.rename if isinstance(naming.rename, Mapping) else {}
        return cls(naming.labels, rename, is_chosen=bool(naming.given_of(NamingOptions)))

    @property
    def has_symbols(self) -> bool:
        return self.labels == "symbols"


def stars(estimate: Estimate, levels: Sequence[float]) -> str:
    """Return a star for each level that the p-value is below."""
    return "".join("*" for level in levels if estimate.p is not None and estimate.p < level)
