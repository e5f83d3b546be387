"""The functions that fit one model: `fit`, and one for each kind of model of several series."""

from collections.abc import Callable
from functools import cache

from garchcli.api.keywords import public
from garchcli.api.result import Result
from garchcli.features.common.dataset import Dataset
from garchcli.features.fit.fit import fit_series
from garchcli.features.fit.options import FitOptions
from garchcli.features.fit.refit import fit_again
from garchcli.features.fit.systems import SystemOptions, fit_system, summary, system_options
from garchcli.models.registry import model_class
from garchcli.options import Data

_SYSTEM_DOCSTRING = """{summary}

{definition}

Parameters
----------
data : path, URL, array or table
    The data. A list or mapping of several sources is joined by date.
*equations : str
    Each is the name of a series, or an equation in Stata's syntax, such as "(gbp = L.usd, noconstant)".
    By default, every series is used.

Returns
-------
Result
    The fitted model. It is returned even if the fit did not converge, so check its `doubts`.

Examples
--------
>>> garchcli.{kind}("examples/ecb_returns.dta", "usd", "gbp", start=2022).converged
True
"""


@public()
def fit(data: Data, series: str | None = None, *, options: FitOptions) -> Result:
    """Fit a model to one series, by maximum likelihood.

    The default model is GARCH(1,1) with a constant mean and normal errors: y_t = μ + e_t, where e_t has
    the conditional variance h_t = ω + α e²_{t−1} + β h_{t−1}.

    Parameters
    ----------
    data : path, URL, array, Series or table
        The data. A list or mapping of several sources is joined by date.
    series : str, optional
        The name of a column, which may have Stata's operators (D.x). By default it is the only numeric
        column or, with `returns`, the closing price.

    Returns
    -------
    Result
        The fitted model. It is returned even if the fit did not converge, so check its `doubts`.

    Examples
    --------
    >>> result = garchcli.fit("examples/ecb_returns.dta", "gbp", model="gjr", dist="t")
    >>> result.converged, result.doubts
    (True, [])
    """
    if options.spec is not None:
        return Result(fit_again(data, series, options))
    dataset = Dataset.for_model(data, series, options)
    return Result(fit_series(dataset, dataset.one_series(), options))


@cache
def system_function(kind: str) -> Callable[..., Result]:
    """Return the function that fits this kind of model, such as `garchcli.ccc`."""

    def function(data: Data, *equations: str, options: SystemOptions) -> Result:
        return Result(fit_system(kind, data, equations, options))

    function.__module__ = "garchcli"
    function.__name__ = function.__qualname__ = kind
    definition = model_class(kind).definition
    function.__doc__ = _SYSTEM_DOCSTRING.format(summary=summary(kind), definition=definition, kind=kind)
    function.__annotations__["options"] = system_options(kind)
    return public()(function)
