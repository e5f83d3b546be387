"""What `backtest` and `compare` share: their options, their span of days, and their notices."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from garchcli.data import Sample
from garchcli.data.tables.arguments import is_file
from garchcli.data.tables.terms import parts_of
from garchcli.errors import UsageError
from garchcli.estimation.doubts import data_doubts
from garchcli.features.common.extrapolation import refits_outside_range
from garchcli.features.common.model_options import RunningOptions, SharedOptions
from garchcli.models.specification import Specification
from garchcli.notices import Notice, doubt, note, warning
from garchcli.options import Condition, Data, Options, Range, as_text, one_or_more, option
from garchcli.prediction.extreme_tail import TailChoice
from garchcli.prediction.rolling.plan import Schedule, simulates_var
from garchcli.prediction.rolling.refits import RollingForecasts
from garchcli.wording import count, listing

_MOST_DATES_NAMED = 6

_VAR_IS_EXACT = "a one-step VaR is exact, and needs no simulation"
_LONGER_HORIZON = "Add `--horizon N`, with N above 1."
PATHS_OF_PERIOD = option(
    "The number of simulated paths for each forecast. Paths are needed for a horizon above 1, and for "
    "a copula.",
    default_text="enough for 250 paths beyond the VaR",
    applies=Condition(
        lambda options: options.horizon > 1 or bool(options.spec), _VAR_IS_EXACT, _LONGER_HORIZON
    ),
)


class RollingOptions(Options, heading="Out of sample"):
    window: int = option(
        "The number of observations in each fit. With `--expanding`, it is the number in the first fit.",
        1000,
        applies=Condition(
            lambda options: not options.first_window_is_all_earlier_data,
            "with `--expanding` and `--test-start`, the first window is all the data before that date",
        ),
    )
    expanding: bool = option("Fit to all earlier observations, instead of a rolling window.", False)
    refit: int = option("Fit the model again after this many periods.", 1, within=Range(1))
    test_start: str | None = option(
        "The first date to forecast. Earlier data is used only for fitting.",
        default_text="after the first window",
        metavar="DATE",
        parse=as_text,
    )
    seed: int = option("The seed of the random numbers.", 1, within=Range(0))

    @property
    def first_window_is_all_earlier_data(self) -> bool:
        return self.expanding and self.test_start is not None


def refit_schedule(
    options: RollingOptions,
    levels: Sequence[float],
    horizon: int = 1,
    paths: int | None = None,
    *,
    bootstrap: bool = False,
    tail: TailChoice | None = None,
) -> Schedule:
    return Schedule(
        window=None if options.first_window_is_all_earlier_data else options.window,
        refit=options.refit,
        expanding=options.expanding,
        var=levels[0],
        test_start=options.test_start,
        seed=options.seed,
        horizon=horizon,
        paths=paths,
        bootstrap=bootstrap,
        tail=tail,
        further_levels=tuple(levels[1:]),
    )


def refuse_needless_paths(options: Options, specs: Sequence[Specification], horizon: int) -> None:
    """Refuse --paths unless the VaR of one of these models is simulated."""
    if horizon == 1 and not any(simulates_var(spec, horizon) for spec in specs):
        options.refuse("paths", because=_VAR_IS_EXACT, remedy=_LONGER_HORIZON)


class EvaluationSpan(NamedTuple):
    """The periods whose forecasts are evaluated, and the refits that made those forecasts."""

    schedule: Schedule
    first: str  # the date of the first day
    last: str  # the date of the last period's last day
    periods: int
    window: int  # the observations in each fit or, if the window expands, in the first
    refits: int

    @classmethod
    def of(cls, schedule: Schedule, sample: Sample, is_evaluated: np.ndarray) -> Self:
        """Return the span of the periods for which `is_evaluated` is true."""
        all_starts = schedule.period_starts(sample)
        starts = np.array(all_starts)[is_evaluated]
        return cls(
            schedule,
            first=sample.time.label(starts[0]),
            last=sample.time.label(starts[-1] + schedule.horizon - 1),
            periods=len(starts),
            window=schedule.window or all_starts.start,
            refits=len(schedule.refit_days(sample)),
        )


def span_facts(span: EvaluationSpan) -> dict[str, object]:
    """Return the facts of a table that describe the span, under their keys in JSON."""
    return {
        "first": span.first,
        "last": span.last,
        "days": span.periods,
        "var_level": span.schedule.var,
        "window": span.window,
        "expanding": span.schedule.expanding,
        "refit": span.schedule.days_between_refits,
        "refits": span.refits,
        "seed": span.schedule.seed,
    }


def window_text(span: EvaluationSpan) -> str:
    kind = "expanding" if span.schedule.expanding else "rolling"
    return f"Window: {span.window:,}, {kind}; refit every {span.schedule.days_between_refits:,}"


def refit_doubts(rolling: RollingForecasts) -> Iterator[Notice]:
    """Yield doubts about failed or degenerate refits, invalid variances, and inputs outside their range."""
    yield from refits_outside_range(rolling)
    if rolling.failed_refits:
        yield doubt(
            "failed_refits",
            f"{rolling.failed_refits:,} of {rolling.refits:,} refits failed, "
            "so the last valid parameters were used instead",
            f"Try {rolling.plan.schedule.way_to_longer_windows} or a simpler model.",
        )
    if rolling.degenerate_refits:
        first_day, first_defect = next(iter(rolling.degenerate_refits.items()))
        date = rolling.sample.time.label(first_day)
        yield doubt(
            "unsound_refits",
            f"{len(rolling.degenerate_refits):,} of {rolling.refits:,} refits gave a degenerate fit, so the "
            f"last valid parameters were used instead. In the first of them, for {date}, {first_defect.text}",
            first_defect.remedy,
        )
    if periods := rolling.forecasts.invalid_variances:
        dates = [rolling.sample.time.label(day) for day in rolling.period_starts[periods]]
        noun = rolling.plan.schedule.period_noun
        remedy = "Check the data on those dates, or try a simpler model."
        if any(equation.additive_het for equation in rolling.plan.spec.equations):
            remedy = "Check the regressors on those dates, or leave out `--het-form additive`."
        yield doubt(
            "invalid_variance",
            f"there is no forecast for {count(len(dates), noun)}, since the variance is not positive and "
            f"finite: {listing(dates, _MOST_DATES_NAMED)}",
            remedy,
        )


def data_notices(sample: Sample, specs: Sequence[Specification]) -> Iterator[Notice]:
    """Yield the sample's notices and doubts, and the ways in which these models' forecasts may look ahead."""
    yield from sample.notices
    yield from data_doubts(sample)
    if sample.options.missing == "interpolate" and any(sample.missing.values()):
        yield warning(
            "interpolation_looks_ahead",
            "an interpolated return depends on a later value, so the forecasts look ahead",
            "Use `--missing drop` to avoid that.",
        )
    parts = parts_of(
        term for spec in specs for equation in spec.equations for term in equation.x + equation.het
    )
    at_quantiles = list(
        dict.fromkeys(part.name for part in parts if part.threshold and part.threshold.probability)
    )
    if at_quantiles:
        yield warning(
            "quantile_looks_ahead",
            f"the quantile of {listing(at_quantiles)} is the same in every window, so it may look ahead",
            "Use a fixed limit, as in (x < -2).",
        )
    unlagged = list(dict.fromkeys(part.name for part in parts if not part.lag))
    if unlagged:
        text = f"each forecast treats the same day's value of {listing(unlagged)} as known in advance"
        yield note("regressors_known_in_advance", text)


def refuse_model_options(
    options: SharedOptions, model_options: type[Options], own: Sequence[str] = ()
) -> None:
    """Refuse the options that describe a model or transform its series, since --spec defines both.

    `own` names any of the `model_options` that the command uses for another purpose.
    """
    still_allowed = {*options.reading, *RunningOptions.declared, *own}
    conflicting = options.given_of(model_options).keys() - still_allowed
    options.refuse(*sorted(conflicting), because="`--spec` already defines the model and its series")


def with_further_files(data: Data, series: str | Sequence[str] | None) -> Data:
    """Return the data for a saved model. Whatever stands in the place of the series must be more files."""
    files = () if series is None else one_or_more("series", series)
    if not all(map(is_file, files)):
        raise UsageError(
            "no series can be named, since `--spec` already defines the series", "Name only the data."
        )
    return [data, *files] if files else data
