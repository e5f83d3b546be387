"""The public interface, as plain values. Run this file with a version to record a release.

Each command, function and output is described by two lists of names: the `positional` ones, whose order is
promised, and the `named` ones, whose order is not.
"""

import inspect
import json
import sys
from pathlib import Path

import pandas

import garchcli
from garchcli.cli.main import command_names, garch

RELEASED = Path(__file__).with_name("released")
ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
RESULT_METHODS = [
    "to_dict", "to_json", "to_frame", "save", "predict", "forecast", "risk", "diagnose", "moments",
    "simulate", "plot", "impulse_responses", "summary",
]  # fmt: skip
# The promised methods of each class.
METHODS = {
    "Result": RESULT_METHODS,
    "Report": ["to_dict", "to_frame", "save", "to_latex", "keys", "__contains__", "__getitem__"],
    "Batch": [
        "summary", "to_frame", "save", "predict", "forecast", "diagnose", "risk", "__contains__",
        "__getitem__", "__iter__",
    ],
    "Backtest": ["plot"],
    "Comparison": ["plot"],
    "Connectedness": ["plot"],
    "MonteCarlo": ["plot", "replications"],
    "Page": ["save"],
    "Simulation": ["columns", "to_frame"],
    "SystemicRisk": ["plot"],
}  # fmt: skip
RESULT_ATTRIBUTES = [
    "params", "derived", "loglik", "aic", "bic", "hq", "nobs", "converged", "iterations", "covariance",
    "persistence", "wald", "notes", "warnings", "doubts", "volatility", "residuals", "coef", "std_err",
    "tvalues", "pvalues", "conditional_volatility", "std_resid",
]  # fmt: skip
# The promised attributes of the other kinds of result.
ATTRIBUTES = {
    "Result, system": ["correlations"],
    "Result, copula": ["copula_loglik"],
    "Estimate": ["coef", "se", "z", "p", "ci_low", "ci_high", "status"],
    "Batch": ["labels", "doubts"],
    "Forecast": ["dates"],
    "Risk": [
        "name", "value", "horizon", "level", "volatility", "var", "es", "var_se", "es_se", "component_var",
        "component_es", "portfolio_var", "portfolio_es",
    ],
    "Backtest": [
        "days", "violations", "expected_violations", "violation_rate", "qlike", "traffic_light", "tests",
        "daily",
    ],
    "Backtest, levels": ["levels"],
    "Comparison": [
        "benchmark", "beaten", "lowest_loss", "verdict", "days", "model", "qlike", "mse", "quantile_loss",
        "dm", "dm_p", "mcs_p", "in_mcs", "daily",
    ],
    "Connectedness": ["total", "rolling"],
    "Selection": ["best"],
}  # fmt: skip
PAIR = ["usd", "gbp"]
TWO_STEPS = {"method": "twostep"}
# The models that a release saves: the function, its arguments after the data, and its keywords.
MODELS = {
    "garch": (garchcli.fit, ["usd"], {}),
    "gjr_skewt_arma": (garchcli.fit, ["gbp"], {"model": "gjr", "dist": "skewt", "ar": 1, "ma": [2]}),
    "tgarch_ged": (garchcli.fit, ["gbp"], {"model": "tgarch", "dist": "ged", "presample": "backcast"}),
    "egarch_in_mean": (garchcli.fit, ["jpy"], {"model": "egarch", "in_mean": "variance", "arch": 2}),
    "aparch_t": (garchcli.fit, ["jpy"], {"model": "aparch", "dist": "t", "presample": "first"}),
    "igarch_regressors": (garchcli.fit, ["usd"], {"model": "igarch", "x": "L.usd,gbp", "het": "jpy"}),
    "ccc": (garchcli.ccc, ["usd", "(gbp = L.usd, noconstant)"], {"constraint": "corr(usd,gbp) = 0.3"}),
    "dcc_t": (garchcli.dcc, [], {"dist": "t"}),
    "dcc_twostep": (garchcli.dcc, [], {"method": "twostep"}),
    "cholesky": (garchcli.cholesky, [], {}),
    **{
        f"bekk_{type}": (garchcli.bekk, ["usd", "gbp"], {"type": type})
        for type in ("full", "diagonal", "scalar")
    },
    **{
        model: (garchcli.fit, ["gbp"], {"model": model})
        for model in ("ewma", "riskmetrics", "nagarch", "component", "figarch", "fiaparch")
    },
    "midas": (garchcli.fit, ["gbp"], {"model": "gjr", "midas": "rv"}),
    "regimes": (garchcli.fit, ["jpy"], {"regimes": 2}),
    "sged_additive": (garchcli.fit, ["usd"], {"dist": "sged", "het": "jpy", "het_form": "additive"}),
    "jsu_dummy": (garchcli.fit, ["gbp"], {"dist": "jsu", "x": "tin(2016-06,2016-12)", "vce": "none"}),
    "stata_gjr": (garchcli.stata, ["arch gbp, arch(1) tarch(1) garch(1) dist(t)"], {}),
    "vcc": (garchcli.vcc, PAIR, {}),
    "dvech": (garchcli.dvech, PAIR, {"dist": "t"}),
    "dcc_asymmetric": (garchcli.dcc, PAIR, {"type": "asymmetric", "vce": "robust"}),
    "dcc_corrected_shrunk": (garchcli.dcc, [], {"type": "corrected", "method": "twostep", "shrink": True}),
    "dcc_spillover": (garchcli.dcc, PAIR, {"spillover": "arch"}),
    "bekk_asymmetric": (garchcli.bekk, PAIR, {"type": "diagonal", "asymmetric": True}),
    "copula_normal": (garchcli.copula, [], {"family": "normal", "model": "gjr", "dist": "skewt"}),
    "copula_t_dynamic": (garchcli.copula, PAIR, {"dynamic": True, "dist": "t"}),
    "dcc_margin_dist": (garchcli.dcc, PAIR, {**TWO_STEPS, "dist": "t", "margin_dist": "t"}),
    "dcc_second_step_full": (garchcli.dcc, [], {**TWO_STEPS, "second_step": "full"}),
    "dcc_second_step_composite": (garchcli.dcc, [], {**TWO_STEPS, "second_step": "composite"}),
    "dynamic_betas": (garchcli.cholesky, PAIR, {"betas": "dynamic"}),
    "dcc_presample_stata": (garchcli.dcc, PAIR, {"presample": "stata"}),
    "in_mean_presample_stata": (garchcli.fit, ["gbp"], {"in_mean": "variance", "presample": "stata"}),
    "where": (garchcli.fit, ["gbp"], {"where": "abs(usd) < 2"}),
    "products_conditions": (garchcli.fit, ["gbp"], {"x": ["L.usd*L.jpy", "(L.usd < -1)"]}),
    "quantile_dummies": (garchcli.fit, ["gbp"], {"x": ["L.usd*below(L.usd,0.05)", "above(L.jpy,0.95)"]}),
    "midas_log_rv": (garchcli.fit, ["gbp"], {"model": "gjr", "midas": "ln(rv)"}),
    "midas_operators": (garchcli.fit, ["gbp"], {"midas": "LD.jpy", "midas_lags": 6}),
    "hac": (garchcli.fit, ["usd"], {"vce": "hac"}),
}
# The regressors' values in the periods of a forecast, for the saved models that need them.
FUTURE_VALUES = {
    "igarch_regressors": {"gbp": [0.5], "jpy": [-0.5]},
    "sged_additive": {"gbp": [0.5], "jpy": [-0.5]},
    "products_conditions": {"usd": [-2.0], "jpy": [0.5]},
    "quantile_dummies": {"usd": [-2.0], "jpy": [2.0]},
    "factor_variables": {"quarter": [2]},
}


def entry(positional=(), named=()):
    return {"positional": list(positional), "named": list(named)}


def commands():
    """Return each command's arguments in order, and every way to type its options."""
    entries = {}
    for name in command_names():
        parameters = garch.get_command(None, name).params
        arguments = [parameter.name for parameter in parameters if parameter.param_type_name == "argument"]
        options = [parameter for parameter in parameters if parameter.param_type_name == "option"]
        entries[name] = entry(arguments, [usage for option in options for usage in usages(option)])
    return entries


def usages(option):
    """Return every way to type an option, such as "--quiet", "--seed VALUE" or "--dist t"."""
    if option.is_flag:
        return option.opts
    values = getattr(option.type, "choices", ["VALUE"])
    return [f"{spelling} {value}" for spelling in option.opts for value in values]


def signature(function):
    """Return a function's parameters, with their defaults.

    A keyword is listed both with and without its default, since a release may have promised only its name.
    """
    positional, named = [], []
    for name, parameter in inspect.signature(function).parameters.items():
        with_default = name if parameter.default is parameter.empty else f"{name}={parameter.default!r}"
        if parameter.kind is parameter.KEYWORD_ONLY:
            named += [name, with_default]
        else:
            positional.append(with_default)
    return entry(positional, named)


def functions():
    """Return the signature of each public function and method. A class is promised only by its name."""
    public = {name: getattr(garchcli, name) for name in garchcli.__all__}
    for owner, methods in METHODS.items():
        public |= {f"{owner}.{name}": getattr(public[owner], name) for name in methods}
    return {name: signature(item) if inspect.isfunction(item) else entry() for name, item in public.items()}


def outputs():
    """Return the JSON keys and CSV columns of each kind of output, and the attributes of the results."""
    data = EXAMPLES / "ecb_returns.dta"
    single = garchcli.fit(data, "usd")
    system = garchcli.cholesky(data, *PAIR)
    backtest = garchcli.backtest(data, "usd", refit=1000)
    bekk = garchcli.bekk(data, *PAIR)
    comparison = garchcli.compare(data, "usd", model="garch,ewma", dist="normal", refit=1000)
    copula = garchcli.copula(data, *PAIR, dist="t", dynamic=True, vce="none")
    dynamic_betas = garchcli.cholesky(data, *PAIR, betas="dynamic", vce="none")
    batch = garchcli.fit_each(data, all=True)
    connectedness = garchcli.connectedness(data, *PAIR, window=2500)
    two_levels = garchcli.backtest(data, "usd", refit=1000, var=[0.01, 0.05])
    reports = {
        "predict": single.predict(),
        "predict, system": system.predict(),
        "forecast": single.forecast(1, var=0.01),
        "forecast, system": system.forecast(1, var=0.01, weights=[1, 1]),
        "diagnose": single.diagnose(),
        "moments": single.moments(),
        "describe": garchcli.describe(data),
        "select": garchcli.select(data, "usd", model="garch", dist="normal"),
        "backtest": backtest,
        "backtest, daily": backtest.daily,
        "montecarlo": garchcli.montecarlo(single, reps=2, seed=1).reports[0],
        "describe, tests": garchcli.describe(data, tests=True),
        "forecast, cumulative": single.forecast(2, var=0.01, cumulative=True, annualise=True, paths=2000),
        "forecast, matrix": system.forecast(matrix=True),
        "table": garchcli.table(single, single),
        "test": garchcli.test(single, "L.arch = 0.1"),
        "test, estimate": garchcli.test(single, estimate="L.arch + L.garch"),
        "test, spillover": garchcli.test(bekk, spillover=True),
        "hedge": garchcli.hedge(system),
        "risk": system.risk(),
        "compare": comparison,
        "compare, daily": comparison.daily,
        "impulse responses": bekk.impulse_responses(2),
        "summary": single.summary(),
        "summary, batch": batch.summary(),
        "predict, dynamic betas": dynamic_betas.predict(),
        "describe, correlations": garchcli.describe(data, correlations=True),
        "forecast, evt": single.forecast(1, var=0.01, tail="evt"),
        "risk, evt": single.risk(tail="evt"),
        "backtest, evt": garchcli.backtest(data, "usd", refit=1000, tail="evt"),
        "backtest, levels": two_levels,
        "hedge, periods": garchcli.hedge(system, period=["2019", "2020"]),
        "hedge, split": garchcli.hedge(system, split="2020"),
        "covar": garchcli.covar(bekk, system="usd"),
        "covar, daily": garchcli.covar(bekk, system="usd", daily=True, start="2024-12"),
        "connectedness": connectedness,
        "connectedness, rolling": connectedness.rolling,
    }
    keys = {name: keys_and_columns(report) for name, report in reports.items()}
    saved_model = single.to_dict()
    keys["fit"] = [*saved_model, *saved_model["params"]["usd:_cons"]]
    keys["Result"] = [name for name in RESULT_ATTRIBUTES if hasattr(single, name)]
    keys["simulate"] = list(system.simulate(1, paths=2, variance=True).columns())
    keys["copula"] = [*copula.to_dict(), *copula.params]
    keys["cholesky, dynamic betas"] = list(dynamic_betas.params)
    keys["diagnose, nyblom"] = list(reports["diagnose"]["nyblom"])
    keys["diagnose, tests"] = list(reports["diagnose"]["test"])
    keys |= attributes(
        {
            "Result, system": system,
            "Result, copula": copula,
            "Estimate": single.params["usd:_cons"],
            "Batch": batch,
            "Forecast": reports["forecast"],
            "Risk": reports["risk"],
            "Backtest": backtest,
            "Backtest, levels": two_levels,
            "Comparison": comparison,
            "Connectedness": connectedness,
            "Selection": reports["select"],
        }
    )
    return {name: entry(named=names) for name, names in keys.items()}


def attributes(results):
    """Return those of its promised attributes that each kind of result has."""
    return {
        kind: [name for name in names if hasattr(results[kind], name)] for kind, names in ATTRIBUTES.items()
    }


def keys_and_columns(report):
    """Return the names of a report's JSON keys and of its columns, each name once."""
    return list(dict.fromkeys([*report.to_dict(), *report.columns]))


def interface():
    return {"commands": commands(), "python": functions(), "outputs": outputs()}


def forecast(result, model_name):
    """Return a model's exact forecasts. Simulated ones are left out, since they depend on NumPy's version."""
    future = FUTURE_VALUES.get(model_name)
    one_step = result.forecast(1, var=0.01, future=future)
    five_steps = result.forecast(5, future=future)
    forecasts = {name: values.tolist() for name, values in one_step.columns.items()}
    if "variances" not in five_steps["simulated"]:
        exact = [name for name in five_steps.columns if name.startswith(("mean", "variance"))]
        forecasts |= {f"{name}, 5 steps": five_steps[name].tolist() for name in exact}
    return forecasts


def fits(folder):
    """Yield the name and the fit of each model that a release saves. Simulated data goes into the folder."""
    for name, (function, arguments, keywords) in MODELS.items():
        yield name, function(EXAMPLES / "ecb_returns.dta", *arguments, **keywords)
    yield "weekly_prices", garchcli.ccc(EXAMPLES / "ecb_prices.csv", returns="log", every="week")

    data = folder / "realized.csv"
    write_realized_data(data)
    yield "realized", garchcli.fit(data, "y", model="realized", measure="measure", presample="estimated")

    data = folder / "ragged.csv"
    write_ragged_data(data)
    yield "dcc_missing_partial", garchcli.dcc(data, **TWO_STEPS, returns="log", scale=100, missing="partial")

    data = folder / "factor.csv"
    write_factor_data(data)
    yield "factor_variables", garchcli.fit(data, "gbp", x="i.quarter")


def write_realized_data(path):
    """Write simulated returns with a realized measure, which none of the example files has."""
    measurement = "MEASURE:_cons=-0.2,phi=1,tau1=-0.07,tau2=0.07,sigma=0.4"
    truth = {"model": "realized", "omega": 0.08, "alpha": 0.4, "beta": 0.55, "param": measurement}
    frame = garchcli.simulate(**truth, nobs=500, seed=1).to_frame()[["y", "measure"]]
    dates = pandas.bdate_range("2020", periods=len(frame), name="date")
    frame.set_index(dates).round(4).to_csv(path)


def write_ragged_data(path):
    """Write the last years of the example prices, with a late start of one series and holidays in another."""
    prices = pandas.read_csv(EXAMPLES / "ecb_prices.csv", index_col="date").sort_index().loc["2022":]
    prices.loc[:"2022-06", "JPY"] = None
    first_holiday, days_between_holidays = 25, 50
    prices.loc[prices.index[first_holiday::days_between_holidays], "GBP"] = None
    prices.to_csv(path)


def write_factor_data(path):
    """Write the last years of an example series, with the quarter of the year as a factor variable."""
    returns = pandas.read_stata(EXAMPLES / "ecb_returns.dta", index_col="date").loc["2022":, ["gbp"]]
    returns.assign(quarter=returns.index.quarter).round(4).to_csv(path)


def record(version):
    """Write this version's interface, its saved models and their forecasts to a new folder in released/."""
    folder = RELEASED / version
    folder.mkdir()
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    forecasts = {}
    for name, result in fits(folder):
        saved = result.to_dict()
        # A relative path lets the model find its data in any copy of the project.
        source = saved["data"]["source"]
        source["location"] = Path(source["location"]).relative_to(ROOT.resolve()).as_posix()
        (folder / f"{name}.model.json").write_text(json.dumps(saved) + "\n")
        forecasts[name] = forecast(result, name)
    (folder / "forecasts.json").write_text(json.dumps(forecasts) + "\n")


if __name__ == "__main__":
    record(sys.argv[1])
