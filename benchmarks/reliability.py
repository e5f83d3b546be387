"""Five models on each of 250 stocks: do the fits converge, and to a point as good as arch's?"""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

from harness import Row, data, report

# isort: split
import numpy as np
import pandas as pd
from arch import arch_model

import garchcli

MODELS = {
    ("garch", "normal"): {},
    ("gjr", "t"): {"o": 1},
    ("egarch", "t"): {"o": 1, "vol": "EGARCH"},
    ("garch", "ged"): {},
    ("gjr", "skewt"): {"o": 1},
}


def trial(case):
    (name, fractions), (model, dist) = case
    keywords = {"model": model, "dist": dist, "presample": "backcast"}
    ours, in_fractions = garchcli.fit(100 * fractions, **keywords), garchcli.fit(fractions, **keywords)
    theirs = arch_model(100 * fractions, dist=dist, **MODELS[model, dist]).fit(disp="off", show_warning=False)
    return {
        "case": f"{name} {model} {dist}",
        "converged": ours.converged,
        "lead": ours.loglik - theirs.loglikelihood,
        "units": abs(in_fractions.loglik - ours.nobs * np.log(100) - ours.loglik),
        "restart": garchcli.fit(100 * fractions, from_=ours, **keywords).loglik - ours.loglik,
    }


def share(work, passed, cases, target):
    exceptions = "".join(f"; not {case}" for case in cases[~passed][:8])
    return Row(
        work,
        f"{passed.sum():,} of {len(passed):,}{exceptions}",
        f"{target:g}%",
        passed.mean() * 100 >= target,
    )


def reliability():
    returns = np.log(pd.read_csv(data("sp500_250_prices.csv"), index_col=0)).diff().dropna()
    with ProcessPoolExecutor() as pool:
        cases = product(((name, returns[name].to_numpy()) for name in returns), MODELS)
        trials = pd.DataFrame(pool.map(trial, cases, chunksize=10))
    yield share("fits that converge", trials.converged, trials.case, 99.5)
    behind = trials.case + trials.lead.map(" ({:.3f})".format)
    yield share("log likelihood at most 0.01 below arch's", trials.lead > -0.01, behind, 99.5)
    yield Row(
        "log likelihood more than 0.01 above arch's",
        f"{(trials.lead > 0.01).sum()}, by up to {trials.lead.max():,.0f}",
    )
    yield share("fractions and percent agree to 1e-6", trials.units < 1e-6, trials.case, 100)
    yield share("a restart gains under 1e-6", (trials.restart < 1e-6) | ~trials.converged, trials.case, 100)


BENCHMARKS = (reliability,)

if __name__ == "__main__":
    report(*BENCHMARKS)
