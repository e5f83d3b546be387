"""Estimate, simulate and forecast GARCH volatility models.

result = garchcli.fit(returns, model="gjr", dist="t")
print(result, result.forecast(10, var=0.01))
"""

from importlib import import_module

from garchcli.errors import DataError, Failure, GarchError, UsageError
from garchcli.features import ANALYSES
from garchcli.notices import Doubt
from garchcli.version import __version__ as __version__

# The module in api/ of each name. It is imported when first used, so that the command starts quickly.
# Editors and type checkers read __init__.pyi in place of this file; `make docs` writes it.
_MODULES = {
    "Backtest": "backtest",
    "Batch": "batch",
    "Comparison": "compare",
    "Connectedness": "connectedness",
    "Estimate": "result",
    "Forecast": "forecast",
    "MonteCarlo": "montecarlo",
    "Page": "study_page",
    "Report": "report",
    "Result": "result",
    "Risk": "risk",
    "Selection": "select",
    "Simulation": "simulation",
    "Summary": "result",
    "SystemicRisk": "covar",
    "backtest": "backtest",
    "compare": "compare",
    "connectedness": "connectedness",
    "covar": "covar",
    "describe": "describe",
    "fit": "fit",
    "fit_each": "batch",
    "load": "result",
    "load_each": "batch",
    "moments": "simulate",
    "montecarlo": "montecarlo",
    "plot": "plot",
    "report": "study_page",
    "risk": "risk",
    "select": "select",
    "simulate": "simulate",
    "stata": "stata",
    "table": "table",
    "test": "hypotheses",
}

_SYSTEMS = ("bekk", "ccc", "cholesky", "copula", "dcc", "dvech", "vcc")

__all__ = ["DataError", "Failure", "GarchError", "UsageError", "Doubt", *_MODULES, *_SYSTEMS, *ANALYSES]


def __getattr__(name):
    if name in _MODULES:
        value = getattr(import_module(f"garchcli.api.{_MODULES[name]}"), name)
    elif name in ANALYSES:
        value = import_module("garchcli.api.analyses").analysis_function(name)
    elif not name.startswith("_") and name in _system_kinds():
        return import_module("garchcli.api.fit").system_function(name)
    else:
        raise AttributeError(f"module 'garchcli' has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__():
    return {*__all__, *_system_kinds()}


def _system_kinds():
    return import_module("garchcli.models.registry").system_kinds()
