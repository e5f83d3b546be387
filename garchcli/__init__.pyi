# Written by `make docs` from garchcli/api/ and the declarations of the options. Do not edit.
from collections.abc import Callable
from collections.abc import Iterable
from collections.abc import Iterator
from collections.abc import Mapping
from collections.abc import Sequence
from garchcli.errors import DataError as DataError
from garchcli.errors import Failure as Failure
from garchcli.errors import GarchError as GarchError
from garchcli.errors import UsageError as UsageError
from garchcli.estimation.fit import Estimate as Estimate
from garchcli.estimation.fit import Wald
from garchcli.features.backtest.coverage import TestOutcome
from garchcli.features.backtest.coverage import TrafficLight
from garchcli.notices import Doubt as Doubt
from garchcli.options import Data
from garchcli.options import StrPath
from garchcli.render.table import Columns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from typing import Any
from typing import Literal
import datetime
import numpy as np
import pandas

__version__: str
__all__ = [
    'Backtest',
    'Batch',
    'Comparison',
    'Connectedness',
    'DataError',
    'Doubt',
    'Estimate',
    'Failure',
    'Forecast',
    'GarchError',
    'MonteCarlo',
    'Page',
    'Report',
    'Result',
    'Risk',
    'Selection',
    'Simulation',
    'Summary',
    'SystemicRisk',
    'UsageError',
    'backtest',
    'bekk',
    'ccc',
    'cholesky',
    'compare',
    'connectedness',
    'copula',
    'covar',
    'dcc',
    'describe',
    'dvech',
    'fit',
    'fit_each',
    'hedge',
    'load',
    'load_each',
    'moments',
    'montecarlo',
    'plot',
    'report',
    'risk',
    'select',
    'simulate',
    'stata',
    'table',
    'test',
    'vcc',
]

class Backtest(Report):
    """A row for each test. For several series, a row for each series; `each` has their backtests."""
    daily: Report
    violation_days: Report
    levels: dict[float, Backtest]
    each: dict[str, Backtest | Failure]
    @property
    def days(self) -> int:
        """The number of periods that have a forecast."""
    @property
    def violations(self) -> int:
        """The number of periods whose loss exceeded the value at risk."""
    @property
    def expected_violations(self) -> float:
        ...
    @property
    def violation_rate(self) -> float:
        ...
    @property
    def qlike(self) -> float:
        ...
    @property
    def traffic_light(self) -> TrafficLight:
        ...
    @property
    def tests(self) -> dict[str, TestOutcome]:
        """The tests by name, each with its `statistic`, `df`, `p` and `meaning`."""
    def plot(self, *, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Plot the returns with their VaR, ES and violations. A single series also gets its traffic light."""

class Batch:
    """A model for each of several series. Iterating gives each label with its `Result`, or with a failure."""
    notes: list[str]
    warnings: list[str]
    def __len__(self) -> int:
        ...
    @property
    def labels(self) -> list[str]:
        ...
    def __contains__(self, label: object) -> bool:
        ...
    def __getitem__(self, label: str) -> Result:
        """Return the model with this label. If its fit failed, raise a `DataError` with the cause."""
    def __iter__(self) -> Iterator[tuple[str, Result | Failure]]:
        ...
    @property
    def doubts(self) -> list[Doubt]:
        """The doubts about all the fits. A message names its series, unless it is about all of them."""
    def summary(self) -> Report:
        """Return a row for each series, with its estimates, any error and the codes of its doubts."""
    def to_frame(self) -> pandas.DataFrame:
        """Return the `summary` as a pandas DataFrame, with the labels as its index."""
    def save(self, path: StrPath) -> None:
        """Save the models in a JSON file with one model a line, which `load_each` and the commands read."""
    def forecast(
        self,
        horizon: int | None = 10,
        data: Data = None,
        *,
        matrix: bool | None = False,
        level: float | None = 95.0,
        var: float | None = None,
        cumulative: bool | None = False,
        bootstrap: bool | None = False,
        paths: int | None = None,
        seed: int | None = None,
        weights: Any = None,
        future: Any = None,
        as_of: str | int | datetime.date | None = None,
        tail: Literal['evt'] | None = None,
        tail_size: int | None = None,
        annualise: bool | None = False,
        periods: float | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Forecast:
        """Forecast each series as `Result.forecast` does. The column `date` is the end of its data."""
    def predict(
        self,
        data: Data = None,
        *,
        lag_weights: bool | None = False,
        annualise: bool | None = False,
        periods: float | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Report:
        """Return the in-sample values of `Result.predict`, with a row for each series and period."""
    def diagnose(
        self,
        data: Data = None,
        *,
        lags: int | None = 10,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Report:
        """Test each series as `Result.diagnose` does. The column `date` holds the last date tested."""
    def risk(
        self,
        data: Data = None,
        *,
        positions: Any = None,
        unit: Literal['fraction', 'percent'] | None = None,
        revalue: bool | None = False,
        var: float | Iterable[float] | None = 0.01,
        horizon: int | Iterable[int] | None = 1,
        bootstrap: bool | None = False,
        paths: int | None = None,
        seed: int | None = None,
        future: Any = None,
        as_of: str | int | datetime.date | None = None,
        tail: Literal['evt'] | None = None,
        tail_size: int | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Risk:
        """Return the risk as `Result.risk` does."""

class Comparison(Report):
    """A row for each model. `daily` has a row for each model and day."""
    benchmark: str
    beaten: bool
    lowest_loss: str
    verdict: str
    days: int
    model: list[str]
    qlike: list[float | None]
    mse: list[float | None]
    mae: list[float | None]
    quantile_loss: list[float | None]
    dm: list[float | None]
    dm_p: list[float | None]
    mcs_p: list[float | None]
    in_mcs: list[bool | None]
    daily: Report
    def plot(self, *, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Plot the forecasts against the outcome, and their cumulative losses relative to the benchmark."""

class Connectedness(Report):
    """A row for each receiving series. With `window`, `rolling` has a row for each window."""
    total: float
    @property
    def rolling(self) -> Report:
        """The indices of each rolling window, in a row under its last date. It needs `window`."""
    def plot(self, *, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Plot the rolling total index and each series' net index. Given `ax`, only the total is drawn."""

class Forecast(Report):
    """A row for each step. `dates` has the date of each row, or is None if the data has no usual calendar."""
    dates: np.ndarray | None
    def to_frame(self, index: bool = False) -> pandas.DataFrame:
        """Return the table as a pandas DataFrame, whose last column `date` holds any `dates`."""

class MonteCarlo:
    """A Monte Carlo study. It runs once, when its replications or its reports are first asked for."""
    def replications(self) -> Iterator[dict[str, np.ndarray]]:
        """Return an iterator over every replication's estimates, in blocks of columns. They are not kept."""
    @property
    def reports(self) -> list[Report]:
        """A report for each sample size."""
    def plot(self, *, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Return histograms of the t statistics, against the standard normal density."""

class Page:
    """A report as one page of HTML. A notebook shows it in a frame."""
    html: str
    title: str
    model: Result
    doubts: list[Doubt]
    warnings: list[str]
    def save(self, path: StrPath) -> None:
        """Write the report for Word if the path ends in .docx, and otherwise as HTML."""

class Report:
    """The result of an analysis: a table, and the `facts` that hold for all its rows."""
    notes: list[str]
    warnings: list[str]
    doubts: list[Doubt] | None
    @property
    def title(self) -> str:
        ...
    @property
    def columns(self) -> Columns:
        ...
    @property
    def facts(self) -> dict[str, Any]:
        ...
    def __getitem__(self, key: str) -> Any:
        ...
    def __contains__(self, key: object) -> bool:
        ...
    def __iter__(self) -> Iterator[str]:
        ...
    def keys(self) -> list[str]:
        """Return the names that `report[name]` takes: those of the columns, and then those of the facts."""
    def save(
        self,
        path: StrPath,
        digits: int | None = None,
        *,
        label: str | None = None,
        no_notes: bool = False,
    ) -> None:
        """Write the report to a file, in the format that its ending names."""
    def to_latex(self, digits: int | None = None, *, label: str | None = None, no_notes: bool = False) -> str:
        """Return the table as LaTeX, with any `digits`, `label` and `no_notes` as for `save`."""
    def to_dict(self) -> dict[str, Any]:
        """Return the result as a dictionary, with the same content as the command's JSON."""
    def to_frame(self, index: bool = False) -> pandas.DataFrame:
        """Return the table as a pandas DataFrame."""

class Result:
    """A fitted model. It prints as its table."""
    params: dict[str, Estimate]
    derived: dict[str, Estimate]
    loglik: float
    copula_loglik: float | None
    aic: float
    bic: float
    hq: float
    nobs: int
    converged: bool
    iterations: int
    covariance: np.ndarray | None
    persistence: dict[str, float]
    wald: Wald | None
    @property
    def notes(self) -> list[str]:
        ...
    @property
    def warnings(self) -> list[str]:
        """The warnings that the command would print, including the messages of the doubts."""
    @property
    def doubts(self) -> list[Doubt]:
        ...
    def summary(self) -> Summary:
        """Return the table of estimates, to print, or to save for a paper."""
    @property
    def coef(self) -> pandas.Series:
        """The estimates, by the names of `params`."""
    @property
    def std_err(self) -> pandas.Series:
        """The standard errors, by name. A parameter that has none gets NaN, and its `status` says why."""
    @property
    def tvalues(self) -> pandas.Series:
        """Each estimate divided by its standard error, by name."""
    @property
    def pvalues(self) -> pandas.Series:
        """The two-sided p-values of the tests that each parameter is zero, by name."""
    def to_frame(self) -> pandas.DataFrame:
        """Return the estimates as a pandas DataFrame."""
    def to_dict(self) -> dict[str, Any]:
        """Return the fit as a dictionary, with the same content as the JSON of a saved model."""
    def to_json(self) -> str:
        """Return the saved model as one line of JSON."""
    def save(self, path: StrPath) -> None:
        """Save the model as a JSON file, which `load` and the commands can read."""
    @property
    def volatility(self) -> pandas.Series | pandas.DataFrame:
        """The conditional standard deviations, with the same index as the data."""
    @property
    def residuals(self) -> pandas.Series | pandas.DataFrame:
        """Each series minus its conditional mean, with the same index as the data."""
    @property
    def conditional_volatility(self) -> pandas.Series | pandas.DataFrame:
        """The same as `volatility`, under the name that the arch package uses."""
    @property
    def std_resid(self) -> pandas.Series | pandas.DataFrame:
        """The residuals divided by their conditional standard deviations."""
    @property
    def correlations(self) -> pandas.DataFrame:
        """The conditional correlations of a system, with the data's index and a column A_B for each pair."""
    def predict(
        self,
        data: Data = None,
        *,
        lag_weights: bool | None = False,
        annualise: bool | None = False,
        periods: float | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Report:
        """Return the in-sample means, residuals, variances, covariances and correlations."""
    def forecast(
        self,
        horizon: int | None = 10,
        data: Data = None,
        *,
        matrix: bool | None = False,
        level: float | None = 95.0,
        var: float | None = None,
        cumulative: bool | None = False,
        bootstrap: bool | None = False,
        paths: int | None = None,
        seed: int | None = None,
        weights: Any = None,
        future: Any = None,
        as_of: str | int | datetime.date | None = None,
        tail: Literal['evt'] | None = None,
        tail_size: int | None = None,
        annualise: bool | None = False,
        periods: float | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Forecast:
        """Forecast means, variances, covariances and prediction intervals."""
    def risk(
        self,
        data: Data = None,
        *,
        positions: Any = None,
        unit: Literal['fraction', 'percent'] | None = None,
        revalue: bool | None = False,
        var: float | Iterable[float] | None = 0.01,
        horizon: int | Iterable[int] | None = 1,
        bootstrap: bool | None = False,
        paths: int | None = None,
        seed: int | None = None,
        future: Any = None,
        as_of: str | int | datetime.date | None = None,
        tail: Literal['evt'] | None = None,
        tail_size: int | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Risk:
        """Return the volatility, value at risk and expected shortfall of positions and their portfolio."""
    def diagnose(
        self,
        data: Data = None,
        *,
        lags: int | None = 10,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Report:
        """Test the standardised residuals for remaining dependence, and against the fitted distribution."""
    def moments(
        self,
        *,
        lags: int | None = 10,
        annualise: bool | None = False,
        periods: float | None = None,
    ) -> Report:
        """Return the stationarity, variance, kurtosis and autocorrelations of squares that the model implies."""
    def simulate(
        self,
        nobs: int | None = 1000,
        *,
        burn: int | None = None,
        paths: int | None = 1,
        variance: bool | None = False,
        from_end: bool | None = False,
        seed: int | None = None,
        future: Any = None,
    ) -> Simulation:
        """Simulate paths of the fitted model."""
    def impulse_responses(
        self,
        horizon: int | None = 60,
        data: Data = None,
        *,
        series: str | Iterable[str] | None = None,
        shock: Any = None,
        shock_date: str | int | datetime.date | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
    ) -> Report:
        """Return what one period's shock adds to later variances and covariances, in a BEKK or DVECH model."""
    def plot(
        self,
        kind: Literal['volatility', 'acf', 'residuals', 'qq', 'news', 'correlation', 'hedge', 'forecast', 'regions', 'regimes', 'weights', 'impulse', 'series', 'prices', 'histogram', 'pacf', 'betas'] | Iterable[Literal['volatility', 'acf', 'residuals', 'qq', 'news', 'correlation', 'hedge', 'forecast', 'regions', 'regimes', 'weights', 'impulse', 'series', 'prices', 'histogram', 'pacf', 'betas']] | None = 'volatility',
        data: Data = None,
        *,
        ax: Axes | Iterable[Axes] | None = None,
        level: float | None = 95.0,
        future: Any = None,
        shade: str | int | Iterable[str | int] | None = (),
        title: str | None = None,
        annualise: bool | None = False,
        periods: float | None = None,
        series: str | Iterable[str] | None = None,
        horizon: int | None = 60,
        shock: Any = None,
        shock_date: str | int | datetime.date | None = None,
        time: str | None = None,
        start: str | int | datetime.date | None = None,
        end: str | int | datetime.date | None = None,
        where: str | None = None,
        na: str | float | Iterable[str | float] | None = (),
        sep: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        date_format: str | None = None,
        sheet: str | int | None = None,
        size: Any = None,
        dpi: int | None = None,
    ) -> Figure:
        """Plot the model's volatility, or the other kinds of plot that `kind` names."""

class Risk(Report):
    """A table of risk, with a row for each position and for the portfolio at each horizon and level."""
    name: list[str]
    value: np.ndarray
    horizon: np.ndarray
    level: np.ndarray
    volatility: np.ndarray
    var: np.ndarray
    es: np.ndarray
    var_se: np.ndarray
    es_se: np.ndarray
    component_var: np.ndarray
    component_es: np.ndarray
    @property
    def portfolio_var(self) -> np.ndarray:
        """The portfolio's value at risk, for each horizon and within it for each level."""
    @property
    def portfolio_es(self) -> np.ndarray:
        """The portfolio's expected shortfall, in the order of `portfolio_var`."""

class Selection(Report):
    """A row for each model. `best` is the best model, or None if every fit failed or is degenerate."""
    best: Result | None

class Simulation:
    """Simulated paths. Passing their `seed` to `simulate` gives the same paths again."""
    seed: int
    series: Sequence[str]
    warnings: list[str]
    doubts: list[Doubt]
    def __iter__(self) -> Iterator[dict[str, np.ndarray]]:
        ...
    def columns(self) -> dict[str, np.ndarray]:
        ...
    def to_frame(self) -> pandas.DataFrame:
        ...

class Summary(Report):
    """The estimates of a model. It prints as the model does, and can be saved as any report can."""

class SystemicRisk(Report):
    """A row for each series or, with `daily`, for each series in each period."""
    def plot(self, *, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Plot CoVaR, ΔCoVaR and MES, as bars or, with `daily`, as lines. Given `ax`, draw only ΔCoVaR."""

def backtest(
    data: Data = None,
    series: str | Sequence[str] | None = None,
    *,
    horizon: int | None = 1,
    paths: int | None = None,
    all: bool | None = False,
    spec: Any = None,
    weights: Any = None,
    positions: Any = None,
    unit: Literal['fraction', 'percent'] | None = None,
    var: float | Iterable[float] | None = 0.01,
    bootstrap: bool | None = False,
    window: int | None = 1000,
    expanding: bool | None = False,
    refit: int | None = 1,
    test_start: str | int | datetime.date | None = None,
    seed: int | None = 1,
    tail: Literal['evt'] | None = None,
    tail_size: int | None = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    regimes: int | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    measure: Any = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    annualise: bool | None = False,
    periods: float | None = None,
) -> Backtest:
    """Forecast value at risk and expected shortfall out of sample, and test the forecasts."""

def bekk(
    data: Data,
    *equations: str,
    type: Literal['full', 'diagonal', 'scalar'] | None = 'full',
    asymmetric: bool | None = False,
    spec: Any = None,
    dist: Literal['normal', 't', 'gaussian'] | None = 'normal',
    constant: bool | None = True,
    x: Any = (),
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit a BEKK model of variances and covariances."""

def ccc(
    data: Data,
    *equations: str,
    spillover: Literal['arch', 'both'] | None = None,
    margin_dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    shrink: bool | None = False,
    second_step: Literal['full', 'composite'] | None = None,
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    method: Literal['joint', 'twostep'] | None = 'joint',
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit constant conditional correlations."""

def cholesky(
    data: Data,
    *equations: str,
    betas: Literal['constant', 'dynamic'] | None = 'constant',
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit Cholesky GARCH, with its conditional betas."""

def compare(
    data: Data = None,
    series: str | Sequence[str] | None = None,
    *,
    horizon: int | None = 1,
    paths: int | None = None,
    history: int | None = 22,
    var: float | None = 0.01,
    spec: Any = (),
    weights: Any = None,
    positions: Any = None,
    unit: Literal['fraction', 'percent'] | None = None,
    proxy: Any = None,
    loss: Literal['qlike', 'mse', 'mae', 'quantile'] | None = 'qlike',
    level: float | None = 95.0,
    window: int | None = 1000,
    expanding: bool | None = False,
    refit: int | None = 20,
    test_start: str | int | datetime.date | None = None,
    seed: int | None = 1,
    model: str | Iterable[str] | None = None,
    dist: str | Iterable[str] | None = None,
    arch: int | str | Iterable[int] | Iterable[int | str | Iterable[int]] | None = None,
    garch: int | str | Iterable[int] | Iterable[int | str | Iterable[int]] | None = None,
    regimes: int | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    measure: Any = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: Any = (),
    ma: Any = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
) -> Comparison:
    """Compare models by their forecasts of the same periods, out of sample."""

def connectedness(
    *sources: Any,
    lags: int | None = 4,
    horizon: int | None = 10,
    window: int | None = None,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
) -> Connectedness:
    """Split each series' forecast error variance by the source of the shock (Diebold and Yilmaz 2012)."""

def copula(
    data: Data,
    *equations: str,
    family: Literal['normal', 't'] | None = 't',
    dynamic: bool | None = False,
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    maxiter: int | None = 500,
    vce: Literal['robust', 'none'] | None = 'robust',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit a copula, with its own distribution for each series."""

def covar(
    source: object,
    data: Data = None,
    *,
    system: str | None = None,
    weights: Any = None,
    series: str | Iterable[str] | None = (),
    var: float | None = 0.05,
    daily: bool | None = False,
    paths: int | None = None,
    seed: int | None = None,
    future: Any = None,
    as_of: str | int | datetime.date | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
) -> SystemicRisk:
    """Return the CoVaR, ΔCoVaR and marginal expected shortfall (MES) of each series against a system."""

def dcc(
    data: Data,
    *equations: str,
    type: Literal['standard', 'asymmetric', 'corrected'] | None = 'standard',
    spillover: Literal['arch', 'both'] | None = None,
    margin_dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    shrink: bool | None = False,
    second_step: Literal['full', 'composite'] | None = None,
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    method: Literal['joint', 'twostep'] | None = 'joint',
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit dynamic conditional correlations."""

def describe(
    data: Data,
    *series: str,
    tests: bool | None = False,
    correlations: bool | None = False,
    stars: float | Iterable[float] | None = None,
    common: bool | None = False,
    lags: int | None = 10,
    arch_lags: int | None = 5,
    unit_root_lags: int | None = None,
    trend: bool | None = False,
    annualise: bool | None = False,
    periods: float | None = None,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
) -> Report:
    """Show how the data was read, and give summary statistics of its series."""

def dvech(
    data: Data,
    *equations: str,
    spec: Any = None,
    dist: Literal['normal', 't', 'gaussian'] | None = 'normal',
    garch: int | str | Iterable[int] | None = 1,
    constant: bool | None = True,
    x: Any = (),
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit a diagonal vech model of variances and covariances."""

def fit(
    data: Data,
    series: str | None = None,
    *,
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    regimes: int | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    measure: Any = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'qml', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit a model to one series, by maximum likelihood."""

def fit_each(
    data: Data,
    series: Sequence[str] | None = None,
    *,
    all: bool | None = False,
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    regimes: int | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    measure: Any = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'qml', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Batch:
    """Fit the same model to each series, and to each group of `by`."""

def hedge(
    source: Result | StrPath,
    data: Data = None,
    *,
    long: str | Iterable[str] | None = (),
    short: str | Iterable[str] | None = (),
    daily: bool | None = False,
    period: str | Iterable[str] | None = (),
    split: str | int | datetime.date | Iterable[str | int | datetime.date] | None = (),
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
) -> Report:
    """Compute hedge ratios and minimum-variance weights, and the variance that they remove."""

def load(path: StrPath) -> Result:
    """Open a saved model."""

def load_each(path: StrPath) -> Batch:
    """Open the models of a batch."""

def moments(
    source: Result | StrPath | None = None,
    *,
    lags: int | None = 10,
    annualise: bool | None = False,
    periods: float | None = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    mu: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    omega: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    alpha: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    beta: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    gamma: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    power: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    param: str | Mapping[str, float] | Iterable[str | Mapping[str, float]] | None = None,
    regimes: int | None = 1,
    truncation: int | None = None,
    df: float | None = None,
    shape: float | None = None,
    skew: float | None = None,
    phi: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    theta: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    in_mean: Literal['variance', 'sd'] | None = None,
    premium: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    x: str | Iterable[str] | None = (),
    slope: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    het: str | Iterable[str] | None = (),
    het_slope: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    rho: float | Iterable[float] | None = (),
    lambda1: float | None = None,
    lambda2: float | None = None,
    lambda3: float | None = None,
    type: Literal['standard', 'asymmetric', 'corrected', 'vcc'] | None = None,
    names: str | Iterable[str] | None = (),
) -> Report:
    """Return the stationarity, variance, kurtosis and autocorrelations of squares that a model implies."""

def montecarlo(
    source: Result | StrPath | None = None,
    *,
    nobs: int | Iterable[int] | None = 1000,
    reps: int | None = 1000,
    burn: int | None = 500,
    seed: int | None = None,
    future: Any = None,
    fit_dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    mu: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    omega: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    alpha: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    beta: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    gamma: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    power: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    param: str | Mapping[str, float] | Iterable[str | Mapping[str, float]] | None = None,
    regimes: int | None = 1,
    truncation: int | None = None,
    df: float | None = None,
    shape: float | None = None,
    skew: float | None = None,
    phi: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    theta: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    in_mean: Literal['variance', 'sd'] | None = None,
    premium: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    x: str | Iterable[str] | None = (),
    slope: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    het: str | Iterable[str] | None = (),
    het_slope: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    rho: float | Iterable[float] | None = (),
    lambda1: float | None = None,
    lambda2: float | None = None,
    lambda3: float | None = None,
    type: Literal['standard', 'asymmetric', 'corrected', 'vcc'] | None = None,
    names: str | Iterable[str] | None = (),
    method: Literal['joint', 'twostep'] | None = 'joint',
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'qml', 'none'] | None = None,
    level: float | None = 95.0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
) -> MonteCarlo:
    """Run a Monte Carlo study of the estimator's bias, RMSE and confidence interval coverage."""

def plot(
    *sources: Any,
    ax: Axes | Iterable[Axes] | None = None,
    kind: Literal['volatility', 'acf', 'residuals', 'qq', 'news', 'correlation', 'hedge', 'forecast', 'regions', 'regimes', 'weights', 'impulse', 'series', 'prices', 'histogram', 'pacf', 'betas'] | Iterable[Literal['volatility', 'acf', 'residuals', 'qq', 'news', 'correlation', 'hedge', 'forecast', 'regions', 'regimes', 'weights', 'impulse', 'series', 'prices', 'histogram', 'pacf', 'betas']] | None = 'volatility',
    level: float | None = 95.0,
    future: Any = None,
    shade: str | int | Iterable[str | int] | None = (),
    title: str | None = None,
    annualise: bool | None = False,
    periods: float | None = None,
    series: str | Iterable[str] | None = None,
    horizon: int | None = 60,
    shock: Any = None,
    shock_date: str | int | datetime.date | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    size: Any = None,
    dpi: int | None = None,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
) -> Figure:
    """Plot data, one model, or several models together."""

def report(
    data: Data,
    *series: str,
    all: bool | None = False,
    second_step: Literal['full'] | None = None,
    criterion: Literal['aic', 'bic', 'hq'] | None = 'bic',
    model: str | Iterable[str] | None = None,
    dist: str | Iterable[str] | None = None,
    arch: int | str | Iterable[int] | Iterable[int | str | Iterable[int]] | None = None,
    garch: int | str | Iterable[int] | Iterable[int | str | Iterable[int]] | None = None,
    regimes: int | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    measure: Any = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: Any = (),
    ma: Any = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    method: Literal['joint', 'twostep'] | None = 'joint',
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'qml', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    horizon: int | None = None,
    var: float | None = 0.01,
    weights: Any = None,
    future: Any = None,
    seed: int | None = None,
    backtest: bool | None = False,
    annualise: bool | None = False,
    periods: float | None = None,
    digits: int | None = None,
    title: str | None = None,
) -> Page:
    """Put the data, the choice of a model, its estimates, tests, plots, forecast and risk on one page."""

def risk(
    source: object,
    data: Data = None,
    *,
    positions: Any = None,
    unit: Literal['fraction', 'percent'] | None = None,
    revalue: bool | None = False,
    var: float | Iterable[float] | None = 0.01,
    horizon: int | Iterable[int] | None = 1,
    bootstrap: bool | None = False,
    paths: int | None = None,
    seed: int | None = None,
    future: Any = None,
    as_of: str | int | datetime.date | None = None,
    tail: Literal['evt'] | None = None,
    tail_size: int | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
) -> Risk:
    """Return the volatility, value at risk and expected shortfall of positions and their portfolio."""

def select(
    data: Data,
    series: str | Sequence[str] | None = None,
    *,
    criterion: Literal['aic', 'bic', 'hq'] | None = 'bic',
    model: str | Iterable[str] | None = None,
    dist: str | Iterable[str] | None = None,
    arch: int | str | Iterable[int] | Iterable[int | str | Iterable[int]] | None = None,
    garch: int | str | Iterable[int] | Iterable[int | str | Iterable[int]] | None = None,
    regimes: int | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    measure: Any = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: Any = (),
    ma: Any = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'qml', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
) -> Selection:
    """Fit every combination of the listed models, distributions and orders to one sample, and rank them."""

def simulate(
    source: Result | StrPath | None = None,
    *,
    nobs: int | None = 1000,
    burn: int | None = None,
    paths: int | None = 1,
    variance: bool | None = False,
    from_end: bool | None = False,
    seed: int | None = None,
    future: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'ged', 'skewt', 'sged', 'jsu', 'gaussian'] | None = 'normal',
    mu: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    omega: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    alpha: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    beta: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    gamma: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    power: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    param: str | Mapping[str, float] | Iterable[str | Mapping[str, float]] | None = None,
    regimes: int | None = 1,
    truncation: int | None = None,
    df: float | None = None,
    shape: float | None = None,
    skew: float | None = None,
    phi: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    theta: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    in_mean: Literal['variance', 'sd'] | None = None,
    premium: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    x: str | Iterable[str] | None = (),
    slope: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    het: str | Iterable[str] | None = (),
    het_slope: float | Iterable[float] | Iterable[float | Iterable[float]] | None = None,
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    rho: float | Iterable[float] | None = (),
    lambda1: float | None = None,
    lambda2: float | None = None,
    lambda3: float | None = None,
    type: Literal['standard', 'asymmetric', 'corrected', 'vcc'] | None = None,
    names: str | Iterable[str] | None = (),
) -> Simulation:
    """Simulate paths of a fitted model, or of a model with the given parameters."""

def stata(
    data: Data,
    command: str,
    *,
    stationary: bool | None = False,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit the model of a Stata command, with Stata's defaults and its names for the parameters."""

def table(
    *models: object,
    parentheses: Literal['se', 'z', 'p'] | None = 'se',
    stars: float | Iterable[float] | None = None,
    names: str | Iterable[str] | None = None,
    lags: int | None = 10,
    labels: Literal['symbols', 'stata'] | None = 'symbols',
    rename: Any | str | Iterable[str] | None = None,
    label: str | None = None,
    no_notes: bool | None = False,
    digits: int | None = None,
    title: str | None = None,
) -> Report:
    """Show models side by side, with standard errors, information criteria and tests of the residuals."""

def test(
    source: Result | StrPath,
    *hypotheses: str,
    against: Any = None,
    spillover: bool | None = False,
    estimate: str | Iterable[str] | None = (),
) -> Report:
    """Make Wald or likelihood-ratio tests, or estimate functions of the parameters by the delta method."""

def vcc(
    data: Data,
    *equations: str,
    spillover: Literal['arch', 'both'] | None = None,
    spec: Any = None,
    model: Literal['garch', 'gjr', 'tgarch', 'egarch', 'aparch', 'igarch', 'nagarch', 'ewma', 'riskmetrics', 'component', 'figarch', 'fiaparch', 'realized'] | None = 'garch',
    dist: Literal['normal', 't', 'gaussian'] | None = 'normal',
    arch: int | str | Iterable[int] | None = 1,
    garch: int | str | Iterable[int] | None = 1,
    het: Any = (),
    het_form: Literal['exponential', 'additive'] | None = 'exponential',
    truncation: int | None = None,
    midas: Any = (),
    midas_period: str | None = 'month',
    midas_lags: int | None = 12,
    constant: bool | None = True,
    x: Any = (),
    ar: int | str | Iterable[int] | None = (),
    ma: int | str | Iterable[int] | None = (),
    in_mean: Literal['variance', 'sd'] | None = None,
    presample: Literal['sample', 'first', 'backcast', 'unconditional', 'stata', 'estimated'] | None = 'sample',
    stationary: bool | None = False,
    unbounded: bool | None = False,
    constraint: str | Iterable[str] | None = (),
    maxiter: int | None = 500,
    vce: Literal['oim', 'opg', 'robust', 'hac', 'none'] | None = 'oim',
    level: float | None = 95.0,
    returns: Literal['log', 'simple'] | None = None,
    scale: float | None = None,
    every: Literal['day', 'week', 'month', 'quarter', 'year'] | None = None,
    missing: Literal['drop', 'error', 'interpolate', 'partial'] | None = 'drop',
    by: str | None = None,
    time: str | None = None,
    start: str | int | datetime.date | None = None,
    end: str | int | datetime.date | None = None,
    where: str | None = None,
    na: str | float | Iterable[str | float] | None = (),
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[..., object] | None = None,
    from_: Any = None,
    trace: Callable[..., object] | None = None,
) -> Result:
    """Fit varying conditional correlations."""
