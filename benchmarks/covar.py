"""How often simulated returns violate CoVaR, and how their losses compare with MES."""

from collections.abc import Iterator

from copulas import DF, LAMBDAS, RHO, true_copula
from harness import Row, print_table
from intervals import simulate_dcc, with_parameters

# isort: split
import numpy as np
import pandas as pd
from scipy.stats import binom

import garchcli

DAYS = 400_000
LEVEL = 0.05
BAND = 0.01  # a series counts as at its VaR if its probability integral transform is this near the level
MARGINS = [0.05, 0.1, 0.85, 0.05, 0.05, 0.08, 0.87, 0.1]  # for each series: μ, α, β and ω
MES_TOLERANCE = 0.03


def true_models() -> dict[str, garchcli.Result]:
    path = simulate_dcc(nobs=1000)[["y1", "y2"]]
    return {
        "DCC, normal errors": with_parameters(garchcli.dcc(path), MARGINS, RHO, LAMBDAS),
        "DCC, t errors": with_parameters(garchcli.dcc(path, dist="t"), MARGINS, RHO, LAMBDAS, DF),
        "dynamic t copula": true_copula("t", dynamic=True),
    }


def rate_row(work: str, is_violated: np.ndarray) -> Row:
    days = len(is_violated)
    count = int(is_violated.sum())
    low, high = binom(days, LEVEL).interval(0.99)
    limits = f"{low / days:.2%} to {high / days:.2%}"
    return Row(work, f"{count / days:.2%} of {days:,}", limits, low <= count <= high)


def violations(days: int = DAYS) -> Iterator[Row]:
    for seed, (name, model) in enumerate(true_models().items(), 1):
        returns = pd.DataFrame(garchcli.simulate(model, nobs=days, seed=seed).columns())[["y1", "y2"]]
        series_loss, system_loss = -returns.to_numpy().T
        daily = garchcli.covar(model, returns, system="y2", var=LEVEL, daily=True)
        is_at_var = np.abs(model.predict(returns)["pit_y1"] - LEVEL) < BAND
        yield rate_row(f"{name}: violations of CoVaR", (system_loss > daily["covar"])[is_at_var])
        is_beyond_var = series_loss > daily["var"]
        yield rate_row(f"{name}: of CoVaR at most", (system_loss > daily["covar_at_most"])[is_beyond_var])
        is_crisis = system_loss > daily["system_var"]
        ratio = series_loss[is_crisis].mean() / daily["mes"][is_crisis].mean()
        is_close = abs(ratio - 1) < MES_TOLERANCE
        yield Row(f"{name}: mean loss over mean MES", f"{ratio:.3f}", f"1 ± {MES_TOLERANCE}", is_close)


if __name__ == "__main__":
    print_table(violations)
