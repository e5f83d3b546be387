"""What documents call the columns that several commands have."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from garchcli.features.common.columns import column_name
from garchcli.render.table import Heading

TEST_HEADINGS = {"test": "Test", "statistic": "Statistic", "df": "d.f.", "p": "p-value", "meaning": "Verdict"}
RISK_HEADINGS = {"var": "VaR", "var_se": "s.e. of VaR", "es": "ES", "es_se": "s.e. of ES"}
MOMENT_HEADINGS = {
    "y": "Outcome",
    "mean": "Mean",
    "variance": "Variance",
    "volatility": "Volatility",
    "annual_volatility": "Annual volatility",
}
# What a sentence calls the standard errors of each `--vce`.
STANDARD_ERRORS = {
    "oim": "standard errors from the Hessian",
    "opg": "standard errors from the outer product of gradients",
    "robust": "robust standard errors",
    "hac": "Newey-West standard errors",
    "qml": "quasi-maximum likelihood standard errors",
}

_MOST_SERIES_WITH_PAIRS = 100  # the table of a larger system is too wide for any document


def series_headings(series: Sequence[str], quantities: Mapping[str, str]) -> dict[str, str | Heading]:
    """Return the headings of the columns of `by_series`. With several series, each heads its columns."""
    if len(series) == 1:
        return dict(quantities)
    return {
        column_name(quantity, name, series): Heading(name, text)
        for name in series
        for quantity, text in quantities.items()
    }


def pair_headings(series: Sequence[str]) -> dict[str, Heading]:
    """Return the headings of the columns of `by_pair`."""
    if len(series) > _MOST_SERIES_WITH_PAIRS:
        return {}
    return {
        f"{quantity}_{first}_{second}": Heading(group, f"{first}, {second}")
        for quantity, group in [("cov", "Covariance"), ("corr", "Correlation")]
        for first, second in combinations(series, 2)
    }


def standard_errors(vce: str) -> str:
    return STANDARD_ERRORS.get(vce, "standard errors")
