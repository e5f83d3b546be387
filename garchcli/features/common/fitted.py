"""A fitted model with the data that it is run on, which is what most features start from."""

from collections.abc import Iterable

from garchcli.data import Sample
from garchcli.errors import UsageError
from garchcli.estimation.doubts import data_doubts
from garchcli.estimation.doubts.prices import STALE_PRICE
from garchcli.estimation.fit import Fit
from garchcli.features.common.options import ReadingOptions
from garchcli.features.common.recorded import Tables, recorded_sample
from garchcli.notices import Interface, Notice
from garchcli.options import Data

NO_NEW_ROW = "no_new_row"
_ABOUT_LAST_ROWS = (NO_NEW_ROW, STALE_PRICE)


class FitWithData:
    """A fit and the data to run it on: its own, unless the user gives other `data` or reading `options`.

    The data is read at most once, and only if it is needed, since the fit's file may be gone and a pipe
    cannot be read again. The fits of a batch share their opened `tables`.
    """

    def __init__(
        self, fit: Fit, data: Data = None, options: ReadingOptions | None = None, tables: Tables | None = None
    ) -> None:
        self.fit = fit
        self._data = data
        self._reading = options.reading if options else {}
        self._tables = tables
        self._sample = data if isinstance(data, Sample) else None

    @property
    def has_other_data(self) -> bool:
        return self._data is not None or bool(self._reading)

    @property
    def has_other_rows(self) -> bool:
        """Whether the rows come from other data or another condition, and not from the fitted sample."""
        return self._data is not None or "where" in self._reading

    @property
    def sample(self) -> Sample:
        """The data, transformed as it was for the fit."""
        if self._sample is None:
            self._sample = recorded_sample(self.fit, self._data, self._reading, self._tables)
        return self._sample

    def complete_sample(self, task: str) -> Sample:
        """Return the sample for a `task` that cannot take ragged data, or raise an error that says so."""
        if (self.sample.whole or self.sample).is_ragged:
            raise UsageError(
                f"{task} needs a value of every series in every period, and this data has gaps",
                "Fit the model without `--missing partial`, or to a period without gaps.",
            )
        return self.sample

    @property
    def other_sample(self) -> Sample | None:
        """The sample if other data or other rows are asked for, and otherwise None."""
        return self.sample if self.has_other_data else None

    def notices(self, of_feature: Iterable[Notice] = ()) -> list[Notice]:
        """Return the notices of any data that has been read, then a feature's, then the model's doubts."""
        notices = self._notices(of_feature)
        if not self.fit.doubts:
            return notices
        from garchcli.features.common.parameter_labels import with_symbols

        return with_symbols(notices, self.fit.model)

    def _notices(self, of_feature: Iterable[Notice]) -> list[Notice]:
        sample = self._sample
        if sample is None or sample is self.fit.sample:
            return [*of_feature, *self.fit.doubts]
        of_model = self._doubts_that_still_hold(sample)
        of_data = data_doubts(sample.whole or sample) if sample.nobs else []
        return [
            *self._not_among(of_model, sample.notices),
            *of_feature,
            *of_model,
            *self._not_among(of_model, of_data),
        ]

    def _doubts_that_still_hold(self, sample: Sample) -> list[Notice]:
        """Return the model's doubts, without those about the end of its data if the sample ends elsewhere."""
        has_same_end = not sample.nobs or sample.time.label(-1) == self.fit.origin.last
        return [doubt for doubt in self.fit.doubts if has_same_end or doubt.code not in _ABOUT_LAST_ROWS]

    def _not_among(self, doubts: list[Notice], notices: list[Notice]) -> list[Notice]:
        """Return the notices about the data that are not among these doubts of the model already."""
        if not self.has_other_data:  # an earlier release may have saved the same doubt in other words
            known_codes = {doubt.code for doubt in doubts}
            return [notice for notice in notices if notice.code not in known_codes]
        known = {doubt.message(Interface.COMMAND_LINE) for doubt in doubts}
        return [notice for notice in notices if notice.message(Interface.COMMAND_LINE) not in known]
