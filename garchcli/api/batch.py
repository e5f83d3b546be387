"""The models of a batch, one for each series, and what can be done with them all at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from garchcli.api.keywords import public
from garchcli.api.report import Report
from garchcli.api.result import Result
from garchcli.errors import DataError, Failure
from garchcli.estimation.fit import Fit
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.saved_models import (
    ModelBatch,
    ModelHolder,
    checked_batch,
    load_entries,
    save_models,
)
from garchcli.features.diagnose.options import DiagnoseOptions
from garchcli.features.fit.batch import BatchPlan, plan_of_saved, plan_of_series
from garchcli.features.fit.options import BatchOptions
from garchcli.features.forecast.options import ForecastOptions
from garchcli.features.predict.options import PredictOptions
from garchcli.features.risk.options import RiskOptions
from garchcli.notices import Doubt, Interface, Level, Messages, Notice, gather, warning
from garchcli.options import Data, StrPath
from garchcli.wording import listing, plain

if TYPE_CHECKING:
    import pandas

    from garchcli.api.forecast import Forecast
    from garchcli.api.risk import Risk


class Batch(ModelHolder):
    """A model for each of several series. Iterating gives each label with its `Result`, or with a failure.

    It prints with a row for each series, and `batch[label]` is the `Result` of one.

    `forecast`, `predict`, `diagnose` and `risk` take the same arguments as the methods of a `Result`. Each
    returns one `Report`, whose rows name their series. `report["failed"]` lists the series without results,
    each with its `error`.

    A batch from `fit_each` fits the series while you iterate, and does not keep the results, to save memory.
    Its methods instead fit all the series once, and keep the results. Its `notes` and `warnings` are about
    the data as a whole.
    """

    def __init__(self, models: ModelBatch | BatchPlan) -> None:
        self._models = models
        self._notices_of_data = models.notices if isinstance(models, BatchPlan) else []
        messages = Messages(self._notices_of_data, Interface.PYTHON)
        self.notes: list[str] = messages.notes
        self.warnings: list[str] = messages.warnings

    def _held_models(self) -> ModelBatch:
        if isinstance(self._models, BatchPlan):
            self._models = self._models.fit_all()
        return self._models

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def labels(self) -> list[str]:
        if isinstance(self._models, BatchPlan):
            return list(self._models.tasks)
        return [entry.label for entry in self._models.entries]

    def __contains__(self, label: object) -> bool:
        return label in self.labels

    def __getitem__(self, label: str) -> Result:
        """Return the model with this label. If its fit failed, raise a `DataError` with the cause."""
        if label not in self:
            raise KeyError(f"the batch has no {label!r}; its labels are {listing(self.labels)}")
        outcome = self._outcomes()[label]
        if isinstance(outcome, Failure):
            raise DataError(f"the fit of {plain(label)} failed: {outcome.markup}")
        return Result(outcome)

    def _outcomes(self) -> dict[str, Fit | Failure]:
        return {entry.label: entry.outcome for entry in self._held_models().entries}

    def __iter__(self) -> Iterator[tuple[str, Result | Failure]]:
        entries = self._models.fit_in_turn() if isinstance(self._models, BatchPlan) else self._models.entries
        for label, outcome, _ in entries:
            yield label, Result(outcome) if isinstance(outcome, Fit) else outcome

    @property
    def doubts(self) -> list[Doubt]:
        """The doubts about all the fits. A message names its series, unless it is about all of them."""
        return Messages(self._notices_of_fits(), Interface.PYTHON).doubts

    def _notices_of_fits(self) -> list[Notice]:
        """Return the warnings and doubts of each fit, and a warning for each fit that failed."""
        by_label = {
            label: outcome.notices if isinstance(outcome, Fit) else [warning("series_failed", outcome.markup)]
            for label, outcome in self._outcomes().items()
        }
        return [notice for notice in gather(by_label) if notice.level is not Level.NOTE]

    def summary(self) -> Report:
        """Return a row for each series, with its estimates, any error and the codes of its doubts."""
        from garchcli.features.fit.table import batch_table

        table = batch_table(self._outcomes())
        shown = {name: column for name, column in table.columns.items() if not name.endswith("_se")}
        unprinted = ("aic", "error") if any(shown["doubts"]) else ("aic", "error", "doubts")
        table = replace(table, columns=shown).with_layout(unprinted=unprinted)
        return Report(table.with_notices(after=[*self._notices_of_data, *self._notices_of_fits()]))

    def to_frame(self) -> "pandas.DataFrame":
        """Return the `summary` as a pandas DataFrame, with the labels as its index.

        It also has each estimate's standard error, in a column whose name ends in `_se`.
        """
        from garchcli.features.fit.table import batch_table

        return Report(batch_table(self._outcomes())).to_frame(index=True)

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        # A notebook shows the names that `params` takes, and not a paper's symbols.
        return Report(self.summary().table.with_layout(paper=None))._repr_html_()

    def save(self, path: StrPath) -> None:
        """Save the models in a JSON file with one model a line, which `load_each` and the commands read."""
        save_models(self._held_models(), path)

    @public(leading="horizon")
    def forecast(self, data: Data = None, *, options: ForecastOptions) -> "Forecast":
        """Forecast each series as `Result.forecast` does. The column `date` is the end of its data."""
        from garchcli.api.forecast import Forecast
        from garchcli.features.forecast.forecast import forecast_each
        from garchcli.features.forecast.table import tabulate_each

        batch = forecast_each(self._held_models(), data, options)
        return Forecast(tabulate_each(batch), batch.results.values())

    @public()
    def predict(self, data: Data = None, *, options: PredictOptions) -> Report:
        """Return the in-sample values of `Result.predict`, with a row for each series and period."""
        from garchcli.features.predict.predict import predict_each
        from garchcli.features.predict.table import tabulate_each

        return Report(tabulate_each(predict_each(self._held_models(), data, options)))

    @public()
    def diagnose(self, data: Data = None, *, options: DiagnoseOptions) -> Report:
        """Test each series as `Result.diagnose` does. The column `date` holds the last date tested."""
        from garchcli.features.diagnose.diagnose import diagnose_each
        from garchcli.features.diagnose.table import tabulate_each

        return Report(tabulate_each(diagnose_each(self._held_models(), data, options)))

    @public()
    def risk(self, data: Data = None, *, options: RiskOptions) -> "Risk":
        """Return the risk as `Result.risk` does.

        A batch has no correlations, so the risk of the portfolio is the sum of the risks of the positions.
        """
        from garchcli.api.risk import Risk
        from garchcli.features.risk.risk import risk_each
        from garchcli.features.risk.table import tabulate_each

        return Risk(tabulate_each(risk_each(self._held_models(), data, options)))


@public()
def fit_each(data: Data, series: Sequence[str] | None = None, *, options: BatchOptions) -> Batch:
    """Fit the same model to each series, and to each group of `by`.

    If one fit fails, the others still run.

    Parameters
    ----------
    data : path, URL, array, Series or table
        The data, as for `fit`.
    series : list of str, optional
        The columns to fit, unless `all` is given. With `spec`, the default is the series of its models.

    Returns
    -------
    Batch
        Iterating over it runs the fits, and gives each label with a `Result`, or with a failure that has a
        `message`. Its `save`, `forecast`, `predict`, `diagnose` and `risk` work on all the series at once.

    Examples
    --------
    >>> list(dict(garchcli.fit_each("examples/ecb_returns.dta", all=True)))
    ['usd', 'gbp', 'jpy']
    """
    if options.spec is not None:
        return Batch(plan_of_saved(data, series, options))
    dataset = Dataset.for_model(data, series, options)
    return Batch(plan_of_series(dataset, dataset.series(all=options.all), options))


def load_each(path: StrPath) -> Batch:
    """Open the models of a batch.

    Parameters
    ----------
    path : str or path
        A file written by a batch's `save` or by `garch fit --all --save`. "-" reads standard input.

    Returns
    -------
    Batch
        Iterating over it gives each label with a `Result` or a failure. Its `forecast`, `predict`,
        `diagnose` and `risk` work on all the series at once.

    Examples
    --------
    >>> garchcli.fit_each("examples/ecb_returns.dta", all=True).save("all.json")
    >>> garchcli.load_each("all.json").forecast(1)["series"]
    ['usd', 'gbp', 'jpy']
    """
    return Batch(checked_batch(load_entries(path)))
