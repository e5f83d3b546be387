"""What a result says about its generalised Pareto tails: the estimates, and the warnings about them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from garchcli.features.common.weights import PORTFOLIO
from garchcli.notices import Notice, remark, warning
from garchcli.prediction.extreme_tail import Side, TailEstimate
from garchcli.prediction.pareto import LOWEST_REGULAR_XI
from garchcli.prediction.predictive import PredictiveDistribution
from garchcli.wording import listing, shorten

_MOST_TAILS_SHOWN = 8  # under a table; JSON has all of them
_FEWEST_FOR_PRECISION = 30  # exceedances; with fewer, the standard error of ξ is above about 0.2
_XI_WITHOUT_VARIANCE = 0.5


def tail_facts(estimates: Sequence[TailEstimate]) -> dict[str, object]:
    """Return the facts of a table about these tails, under their keys in JSON; none if there is no tail."""
    if not estimates:
        return {}
    return {"tail": "evt", "tails": [_facts_of(tail) for tail in estimates]}


def _facts_of(tail: TailEstimate) -> dict[str, object]:
    return tail._asdict() | {
        "series": PORTFOLIO if tail.series is None else tail.series,
        "side": tail.side.value,
        "xi_interval": list(tail.xi_interval),
        "beta_interval": list(tail.beta_interval),
    }


def tail_remarks(estimates: Sequence[TailEstimate], *, with_names: bool) -> list[Notice]:
    """Return a line with the estimates of each tail. Of very many, only those of a portfolio get one."""
    if not estimates:
        return []
    text = (
        "The standardised residuals have generalised Pareto tails, with the shape xi and the scale beta. "
        "Their standard errors, in brackets, take the volatility model as known."
    )
    notices = [remark("tail_method", text)]
    if len(estimates) > _MOST_TAILS_SHOWN:
        shapes = [tail.xi for tail in estimates if tail.series is not None]
        summary = f"In the {len(shapes):,} tails of the series, xi is {range_of_shapes(shapes)}."
        notices.append(remark("tail_range", f"{summary} JSON has each of them.", in_document=summary))
        estimates = [tail for tail in estimates if tail.series is None]
    for tail in estimates:
        owner = f" of {_owner(tail)}" if with_names else ""
        text = (
            f"{tail.side.capitalize()} tail{owner}: {tail.size:,} of {tail.residuals:,} losses exceed "
            f"{tail.threshold:.4f}; xi {_with_error(tail.xi, tail.xi_se)}, "
            f"beta {_with_error(tail.beta, tail.beta_se)}."
        )
        low, high = tail.xi_interval
        if not math.isnan(low):
            text += f" The 95% interval of xi is {low:.2f} to {high:.2f}."
        notices.append(remark("tail_estimate", text))
    return notices


def range_of_shapes(shapes: Sequence[float]) -> str:
    return f"from {min(shapes):.2f} to {max(shapes):.2f}"


def _with_error(value: float, error: float) -> str:
    return f"{value:.4f}" if math.isnan(error) else f"{value:.4f} ({error:.4f})"


def _owner(tail: TailEstimate) -> str:
    return f"the {PORTFOLIO}" if tail.series is None else shorten(tail.series)


def _tails_in_words(estimates: Sequence[TailEstimate]) -> str:
    """Return words such as "the lower tail of a, b and the upper tail of c"."""
    parts = []
    for side in Side:
        if owners := [_owner(tail) for tail in estimates if tail.side is side]:
            parts.append(f"the {side} tail of {listing(list(dict.fromkeys(owners)), _MOST_TAILS_SHOWN)}")
    return " and ".join(parts)


def forecast_tail_warnings(distribution: PredictiveDistribution) -> list[Notice]:
    """Return the warnings about any tails of a forecast whose values have been found."""
    if distribution.tail_forecast is None:
        return []
    has_first_step = 0 in distribution.steps
    levels = distribution.request.var_levels if has_first_step else ()
    return [
        *tail_warnings(distribution.tail_forecast.estimates, levels),
        *_infinite_shortfall_warnings(distribution),
    ]


def tail_warnings(
    estimates: Sequence[TailEstimate], levels: Sequence[float], when: str = ""
) -> Iterator[Notice]:
    """Yield warnings about these tails, and about levels outside them. `when` begins each of the texts."""
    for level in levels:
        if outside := [tail for tail in estimates if not tail.covers(level)]:
            yield _level_warning(outside, level, when)
    smallest = min((tail.size for tail in estimates), default=math.inf)
    if smallest < _FEWEST_FOR_PRECISION:
        yield warning(
            "few_exceedances",
            f"{when}a tail is fitted to only {smallest} residuals, so its shape, VaR and ES are imprecise",
            "Use a longer history, or a larger `--tail-size`.",
        )
    if short := [tail for tail in estimates if tail.xi <= LOWEST_REGULAR_XI]:
        yield warning(
            "bounded_tail",
            f"{when}xi is -0.5 or less in {_tails_in_words(short)}, so it has no standard error, and a loss "
            "much beyond the worst residual is taken to be impossible",
            "Use a longer history, or a larger `--tail-size`.",
        )
    if heavy := [tail for tail in estimates if tail.xi >= _XI_WITHOUT_VARIANCE]:
        yield warning(
            "tail_without_variance",
            f"{when}xi is 0.5 or more in {_tails_in_words(heavy)}, so the errors have no finite variance, "
            "and ES is very uncertain",
            "Check the largest returns for errors, or use a larger `--tail-size`.",
        )


def _level_warning(outside: Sequence[TailEstimate], level: float, when: str) -> Notice:
    smallest_share = min(tail.size / tail.residuals for tail in outside)
    needed = math.ceil(level * max(tail.residuals for tail in outside))
    return warning(
        "level_outside_tail",
        f"{when}the level {100 * level:g}% is not inside the fitted tail, which holds {smallest_share:.2%} "
        "of the residuals, so the one-step VaR is a quantile of the residuals themselves",
        f"Use a smaller `--var`, or a `--tail-size` above {needed}.",
    )


def _infinite_shortfall_warnings(distribution: PredictiveDistribution) -> Iterator[Notice]:
    """Yield a warning for each way in which the fitted tails leave the expected shortfall infinite."""
    assert distribution.tail_forecast
    request = distribution.request
    if (
        0 in distribution.steps
        and np.isnan(distribution.tail_forecast.losses(request.var_levels[0]).es).any()
    ):
        reason = "xi is 1 or more"
        if request.holdings and request.holdings.log_divisor:
            reason = "xi is 1 or more, or above 0 for a revalued short position"
        text = f"the one-step ES is missing where {reason}, because the expected loss beyond VaR is infinite"
        yield warning("infinite_shortfall", text, "VaR is not affected.")
    if distribution.lacks_shortfall_by_tails.any():
        text = (
            "ES is missing beyond one step, because with such heavy tails this model's expected loss beyond "
            "VaR is infinite"
        )
        yield warning("infinite_shortfall", text, "VaR is not affected. For a finite ES, try `--bootstrap`.")
