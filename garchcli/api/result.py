"""A fitted model, and all that can be done with it."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from garchcli.api.keywords import public
from garchcli.api.report import Report, WithInternals, pandas_index, warning_lines
from garchcli.data import Sample
from garchcli.errors import UsageError
from garchcli.estimation.fit import Estimate, Fit, Origin, Wald
from garchcli.estimation.settings import Settings
from garchcli.features.common.fitted import FitWithData
from garchcli.features.common.saved_models import (
    ModelHolder,
    json_line,
    model_to_dict,
    open_model,
    save_models,
)
from garchcli.features.diagnose.options import DiagnoseOptions
from garchcli.features.forecast.options import ForecastOptions
from garchcli.features.impulse.options import ImpulseOptions
from garchcli.features.moments.options import LagOptions
from garchcli.features.plot.options import PlotOptions
from garchcli.features.predict.options import PredictOptions
from garchcli.features.risk.options import RiskOptions
from garchcli.features.simulate.options import PathOptions
from garchcli.models.model import Filtered, Model
from garchcli.models.specification import Specification
from garchcli.notices import Doubt, Interface, Level, Messages
from garchcli.options import Data, StrPath
from garchcli.render.table import Table

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from garchcli.api.forecast import Forecast
    from garchcli.api.risk import Risk
    from garchcli.api.simulation import Simulation

Value = TypeVar("Value")


class _NotOfThisModelError(UsageError, AttributeError):
    """An attribute that only other kinds of model have. `hasattr` answers False for it."""


class _OfFit(Generic[Value]):
    """An attribute of a `Result` that is its fit's attribute of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type) -> Value:
        if result is None:
            raise AttributeError(f"{self._name} belongs to each result, and not to the class")
        return getattr(result.fit, self._name)


class Summary(Report):
    """The estimates of a model. It prints as the model does, and can be saved as any report can."""

    def __init__(self, table: Table, text: str) -> None:
        super().__init__(table)
        self._text = text

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return self._text


class Result(ModelHolder, WithInternals):
    """A fitted model. It prints as its table.

    `params` holds the estimates by name, each with `coef`, `se`, `z`, `p`, `ci_low` and `ci_high`. `doubts`
    lists the reasons why a reported number may be materially wrong, and is empty if there are none.
    `loglik`, `aic`, `bic`, `nobs` and `persistence` have the same values as in the JSON.
    """

    params = _OfFit[dict[str, Estimate]]()
    derived = _OfFit[dict[str, Estimate]]()
    loglik = _OfFit[float]()
    copula_loglik = _OfFit[float | None]()
    aic = _OfFit[float]()
    bic = _OfFit[float]()
    hq = _OfFit[float]()
    nobs = _OfFit[int]()
    converged = _OfFit[bool]()
    iterations = _OfFit[int]()
    covariance = _OfFit[np.ndarray | None]()
    persistence = _OfFit[dict[str, float]]()
    wald = _OfFit[Wald | None]()
    binding = _OfFit[list[str]]()
    details = _OfFit[dict[str, dict[str, Any]]]()
    is_degenerate = _OfFit[bool]()
    theta = _OfFit[np.ndarray]()
    errors = _OfFit[np.ndarray]()
    marks = _OfFit[dict[int, str]]()
    free = _OfFit[int]()
    spec = _OfFit[Specification]()
    model = _OfFit[Model]()
    settings = _OfFit[Settings]()
    origin = _OfFit[Origin]()
    sample = _OfFit[Sample | None]()

    _INTERNAL = frozenset(
        {
            "binding", "details", "errors", "fit", "free", "is_degenerate", "marks", "model", "origin",
            "sample", "settings", "spec", "theta",
        }
    )  # fmt: skip

    # The methods import the features that they use, so that a plain fit loads none of them.

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    if not TYPE_CHECKING:  # a type checker would accept every name

        def __getattr__(self, name: str) -> Any:
            from garchcli.api.arch_attributes import REMEDY_BY_ATTRIBUTE

            if name in REMEDY_BY_ATTRIBUTE:
                raise AttributeError(f"`{name}` belongs to the arch package. {REMEDY_BY_ATTRIBUTE[name]}")
            return object.__getattribute__(self, name)  # raises the original error, which may be a property's

    def _held_models(self) -> Fit:
        return self.fit

    @property
    def notes(self) -> list[str]:
        return Messages(self.fit.notices, Interface.PYTHON).notes

    @property
    def warnings(self) -> list[str]:
        """The warnings that the command would print, including the messages of the doubts."""
        return Messages(self.fit.notices, Interface.PYTHON).warnings

    @property
    def doubts(self) -> list[Doubt]:
        return Messages(self.fit.notices, Interface.PYTHON).doubts

    def __str__(self) -> str:
        from garchcli.features.fit.stata_layout import fit_lines
        from garchcli.render.lines import as_text

        return as_text(fit_lines(self.fit, interface=Interface.PYTHON) + warning_lines(self.fit.notices))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        # A notebook shows the names that `params` takes, and not a paper's symbols.
        return Report(self.summary().table.with_layout(paper=None))._repr_html_()

    def summary(self) -> Summary:
        """Return the table of estimates, to print, or to save for a paper."""
        from garchcli.features.fit.table import parameter_table

        warnings = [notice for notice in self.fit.notices if notice.level is Level.WARNING]
        return Summary(parameter_table(self.fit).with_notices(after=warnings), str(self))

    @property
    def coef(self) -> "pandas.Series":
        """The estimates, by the names of `params`."""
        return self._by_parameter("coef")

    @property
    def std_err(self) -> "pandas.Series":
        """The standard errors, by name. A parameter that has none gets NaN, and its `status` says why."""
        return self._by_parameter("se")

    @property
    def tvalues(self) -> "pandas.Series":
        """Each estimate divided by its standard error, by name."""
        return self._by_parameter("z")

    @property
    def pvalues(self) -> "pandas.Series":
        """The two-sided p-values of the tests that each parameter is zero, by name."""
        return self._by_parameter("p")

    def _by_parameter(self, field: str) -> "pandas.Series":
        import pandas

        values = {name: getattr(estimate, field) for name, estimate in self.params.items()}
        return pandas.Series(values, dtype=float, name=field).rename_axis("parameter")

    def to_frame(self) -> "pandas.DataFrame":
        """Return the estimates as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the fields of `params` as its columns.

        Examples
        --------
        >>> garchcli.fit("examples/ecb_returns.dta", "usd").to_frame().loc["ARCH:L1.arch"].index[:2].tolist()
        ['coef', 'se']
        """
        return self.summary().to_frame(index=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as a dictionary, with the same content as the JSON of a saved model.

        Returns
        -------
        dict

        Examples
        --------
        >>> garchcli.fit("examples/ecb_returns.dta", "usd").to_dict()["converged"]
        True
        """
        return model_to_dict(self.fit)

    def to_json(self) -> str:
        """Return the saved model as one line of JSON.

        Returns
        -------
        str

        Examples
        --------
        >>> '"loglik"' in garchcli.fit("examples/ecb_returns.dta", "usd").to_json()
        True
        """
        return json_line(self.to_dict())

    def save(self, path: StrPath) -> None:
        """Save the model as a JSON file, which `load` and the commands can read.

        Parameters
        ----------
        path : str or path
            The file to write. It cannot be the file that holds the data of the fit.

        Returns
        -------
        None

        Examples
        --------
        >>> garchcli.fit("examples/ecb_returns.dta", "usd").save("usd.json")
        """
        save_models(self.fit, path)

    @property
    def volatility(self) -> "pandas.Series | pandas.DataFrame":
        """The conditional standard deviations, with the same index as the data."""
        return self._indexed(lambda filtered: np.sqrt(filtered.variance))

    @property
    def residuals(self) -> "pandas.Series | pandas.DataFrame":
        """Each series minus its conditional mean, with the same index as the data."""
        return self._indexed(lambda filtered: filtered.residual)

    @property
    def conditional_volatility(self) -> "pandas.Series | pandas.DataFrame":
        """The same as `volatility`, under the name that the arch package uses."""
        return self.volatility

    @property
    def std_resid(self) -> "pandas.Series | pandas.DataFrame":
        """The residuals divided by their conditional standard deviations."""
        return self._indexed(lambda filtered: filtered.residual / np.sqrt(filtered.variance))

    @property
    def correlations(self) -> "pandas.DataFrame":
        """The conditional correlations of a system, with the data's index and a column A_B for each pair."""
        import pandas

        from garchcli.features.common.columns import by_pair
        from garchcli.prediction.filtering import run_filter

        if len(self.model.series) == 1:
            raise _NotOfThisModelError(
                "a model of one series has no correlations", "Fit several series together with `garch dcc`."
            )
        sample = FitWithData(self.fit).sample
        blocks = run_filter(self.fit, sample).covariances()
        frame = pandas.concat(pandas.DataFrame(by_pair(self.model.series, block)) for block in blocks)
        frame = frame.filter(regex="^corr_").rename(columns=lambda name: name.removeprefix("corr_"))
        return frame.set_axis(pandas_index(sample.time))

    def _indexed(self, values: Callable[[Filtered], np.ndarray]) -> "pandas.Series | pandas.DataFrame":
        """Run the model over its data, and return the `values` picked from that run with the data's index."""
        import pandas

        from garchcli.prediction.filtering import run_filter

        sample = FitWithData(self.fit).sample
        names = self.model.series
        frame = pandas.DataFrame(values(run_filter(self.fit, sample)).T, pandas_index(sample.time), names)
        return frame if len(names) > 1 else frame[names[0]]

    @public()
    def predict(self, data: Data = None, *, options: PredictOptions) -> Report:
        """Return the in-sample means, residuals, variances, covariances and correlations.

        Parameters
        ----------
        data : optional
            Other data to run the model on, with the fitted parameters. By default, the data of the fit.

        Returns
        -------
        Report
            A row for each period.

        Examples
        --------
        >>> result = garchcli.fit("examples/ecb_returns.dta", "usd")
        >>> len(result.predict(start=2024)["variance"])
        256
        """
        from garchcli.features.predict.predict import predict
        from garchcli.features.predict.table import tabulate

        return Report(tabulate(predict(FitWithData(self.fit, data, options), options)))

    @public(leading="horizon")
    def forecast(self, data: Data = None, *, options: ForecastOptions) -> "Forecast":
        """Forecast means, variances, covariances and prediction intervals.

        With `var`, value at risk (VaR) and expected shortfall (ES) are added. Values that have no exact
        formula are simulated, with seed 1 unless `seed` is given.

        Parameters
        ----------
        data : optional
            Other data, at whose end the forecast starts. By default it starts at the end of the fit's data.

        Returns
        -------
        Report
            A row for each step. With `matrix`, it has a row for each series, and `report["covariance"]` is
            the matrix as an array.

        Examples
        --------
        >>> result = garchcli.fit("examples/ecb_returns.dta", "usd")
        >>> result.forecast(5, var=0.01)["var"].shape
        (5,)
        """
        from garchcli.api.forecast import Forecast
        from garchcli.features.forecast.forecast import forecast
        from garchcli.features.forecast.table import tabulate

        result = forecast(FitWithData(self.fit, data, options), options)
        return Forecast(tabulate(result), [result])

    @public()
    def risk(self, data: Data = None, *, options: RiskOptions) -> "Risk":
        """Return the volatility, value at risk and expected shortfall of positions and their portfolio.

        It also gives each position's component of the portfolio's risk. Profit is value × return, summed
        over the horizon. `positions` may also be a mapping or a Series. Beyond one period, VaR and ES are
        simulated, with seed 1 unless `seed` is given.

        Parameters
        ----------
        data : optional
            Other data, at whose end the horizon starts. By default it starts at the end of the fit's data.

        Returns
        -------
        Report
            For each horizon and level, a row for each position and one for the `portfolio`.

        Examples
        --------
        >>> result = garchcli.ccc("examples/ecb_prices.csv", returns="log")
        >>> result.risk(positions={"USD": 1e6, "JPY": -5e5})["name"]
        ['USD', 'JPY', 'portfolio']
        """
        from garchcli.api.risk import Risk
        from garchcli.features.risk.risk import risk
        from garchcli.features.risk.table import tabulate

        return Risk(tabulate(risk(FitWithData(self.fit, data, options), options)))

    @public()
    def diagnose(self, data: Data = None, *, options: DiagnoseOptions) -> Report:
        """Test the standardised residuals for remaining dependence, and against the fitted distribution.

        Parameters
        ----------
        data : optional
            Other data to run the model on, with the fitted parameters. By default, the data of the fit.

        Returns
        -------
        Report
            A row for each test.

        Examples
        --------
        >>> result = garchcli.fit("examples/ecb_returns.dta", "usd")
        >>> "kurtosis of z" in result.diagnose(lags=5)["test"]
        True
        """
        from garchcli.features.diagnose.diagnose import diagnose
        from garchcli.features.diagnose.table import tabulate

        return Report(tabulate(diagnose(FitWithData(self.fit, data, options), options)))

    @public()
    def moments(self, *, options: LagOptions) -> Report:
        """Return the stationarity, variance, kurtosis and autocorrelations of squares that the model implies.

        Returns
        -------
        Report
            The moments of the shocks.

        Examples
        --------
        >>> result = garchcli.fit("examples/ecb_returns.dta", "usd")
        >>> result.moments()["persistence"] < 1
        True
        """
        from garchcli.features.moments.moments import moments_of_fit
        from garchcli.features.moments.table import tabulate

        return Report(tabulate(moments_of_fit(self.fit, options)))

    @public(leading="nobs")
    def simulate(self, *, options: PathOptions) -> "Simulation":
        """Simulate paths of the fitted model.

        Returns
        -------
        Simulation
            The paths. Call `columns()` or `to_frame()` for all rows, or iterate to get them in blocks.

        Examples
        --------
        >>> result = garchcli.fit("examples/ecb_returns.dta", "usd")
        >>> result.simulate(100, paths=5, from_end=True, seed=1).to_frame().shape
        (500, 3)
        """
        from garchcli.api.simulation import Simulation
        from garchcli.features.simulate.simulate import simulate_fit

        return Simulation(simulate_fit(self.fit, options))

    @public(leading="horizon")
    def impulse_responses(self, data: Data = None, *, options: ImpulseOptions) -> Report:
        """Return what one period's shock adds to later variances and covariances, in a BEKK or DVECH model.

        V_k = E[H_{t+k} | e_t, H_t] − E[H_{t+k} | H_t], where e_t = H_t^½ ξ (Hafner and Herwartz 2006).
        `shock` is ξ. It may also be a mapping by name, in which a series that is left out has no shock.
        `plot("impulse")` plots the same responses.

        Parameters
        ----------
        data : optional
            Other data to run the model on, with the fitted parameters. By default, the data of the fit.

        Returns
        -------
        Report
            A row for each step.

        Examples
        --------
        >>> result = garchcli.dvech("examples/ecb_returns.dta", "usd", "gbp", start=2020)
        >>> list(result.impulse_responses(20, shock={"gbp": 3}).columns)
        ['step', 'variance_usd', 'variance_gbp', 'cov_usd_gbp']
        """
        from garchcli.features.impulse.impulse import impulse_responses
        from garchcli.features.impulse.table import tabulate

        return Report(tabulate(impulse_responses(FitWithData(self.fit, data, options), options)))

    @public(leading="kind")
    def plot(
        self, data: Data = None, *, ax: "Axes | Iterable[Axes] | None" = None, options: PlotOptions
    ) -> "Figure":
        """Plot the model's volatility, or the other kinds of plot that `kind` names.

        Parameters
        ----------
        data : optional
            Other data to run the model on, with the fitted parameters. By default, the data of the fit.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on: one for each panel, or one for each kind and series, which then gets its
            main panel. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            A figure with panels for each kind of plot and each series. A forecast has the codes of any
            doubts under its first panel.

        Examples
        --------
        >>> result = garchcli.fit("examples/ecb_returns.dta", "usd")
        >>> result.plot(["volatility", "qq"]).savefig("usd.png")
        """
        from garchcli.features.plot.plot import figure_of
        from garchcli.features.plot.plotted_model import PlottedModel

        model = PlottedModel(FitWithData(self.fit, data, options), options)
        return figure_of(model, options, ax, names_doubts=True)


def load(path: StrPath) -> Result:
    """Open a saved model.

    Parameters
    ----------
    path : str or path
        A file written by `Result.save` or by a command's --save. "-" reads standard input.

    Returns
    -------
    Result

    Examples
    --------
    >>> garchcli.fit("examples/ecb_returns.dta", "usd").save("usd.json")
    >>> garchcli.load("usd.json").nobs
    2560
    """
    return Result(open_model(path))
