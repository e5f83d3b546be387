"""Long jobs that no peer runs, as whole processes on all cores."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from harness import GARCH_COMMAND, Row, data_file, duration, print_table
from stock_returns import dow_jones

# isort: split
import numpy as np
import pandas as pd

import garchcli
from garchcli.prediction.rolling import refits

NOT_CONVERGED = 3  # an exit status

BACKTEST_DAYS = 3000  # of which the first 1,000 are the window
SAME_VAR = 0.001  # a relative difference that no user of a VaR would notice

APARCH_SETS = 7
STOCKS_PER_SET = 4
APARCH_DAYS = 1000


def time_row(work: str, *commands: list[object]) -> Row:
    """Return the mean time of `garch` with these arguments. A fit that does not converge is timed too."""
    began = time.perf_counter()
    for arguments in commands:
        process = subprocess.run([GARCH_COMMAND, *map(str, arguments)], capture_output=True)
        if process.returncode != NOT_CONVERGED:
            process.check_returncode()
    return Row(work, duration((time.perf_counter() - began) / len(commands)))


def backtests() -> Iterator[Row]:
    gjr_t = ["--model", "gjr", "--dist", "t"]
    for stock in "IBM", "KO", "C":
        command = ["backtest", data_file("dji30ret.csv"), stock, "--scale", 100, *gjr_t]
        yield time_row(f"backtest of {stock}, GJR-t, 4,521 daily refits", command)


def daily_var(y: pd.Series) -> np.ndarray:
    return garchcli.backtest(y, model="gjr", dist="t").daily["var"]


def cost_of_following_maxima() -> Iterator[Row]:
    """Yield how often a backtest gives the same VaR as it would with a multi-start search on every day.

    It is fast because, between occasional searches, it only follows the local maxima that it knows.
    """
    every_third_stock = dow_jones().iloc[:BACKTEST_DAYS, ::3]
    is_same: list[bool] = []
    for _, y in every_third_stock.items():
        with patch.object(refits, "_SEARCH_EVERY", 1):
            var_with_daily_search = daily_var(y)
        relative_differences = np.abs(daily_var(y) / var_with_daily_search - 1)
        is_same.extend(relative_differences < SAME_VAR)
    work = f"days whose VaR is within {SAME_VAR:.1%} of that from a search on every day"
    yield Row(work, f"{np.mean(is_same):.2%} of {len(is_same):,}")


def systems() -> Iterator[Row]:
    returns = dow_jones()
    stocks = list(returns.columns)
    dcc = ["dcc", data_file("dji30ret.csv"), "--scale", 100]
    for count in 20, 30:
        yield time_row(f"joint DCC, {count} stocks", [*dcc, *stocks[:count]])

    bekk = ["bekk", data_file("stocks.dta"), "toyota", "nissan", "honda", "--scale", 100]
    yield time_row("full BEKK, 3 stocks", bekk)

    aparch_t = ["--model", "aparch", "--dist", "t", "--end", returns.index[APARCH_DAYS - 1]]
    sets = [stocks[number * STOCKS_PER_SET : (number + 1) * STOCKS_PER_SET] for number in range(APARCH_SETS)]
    commands = [[*dcc, *stocks_of_set, *aparch_t] for stocks_of_set in sets]
    work = f"DCC with APARCH-t margins, {STOCKS_PER_SET} stocks, {APARCH_DAYS:,} days, per set"
    yield time_row(work, *commands)


def portfolio_var() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        model_file = Path(folder, "dcc.json")
        fit = garchcli.dcc(data_file("dji30ret.csv"), scale=100, method="twostep")
        fit.save(model_file)
        equal_weights = ",".join("1" for _ in fit.model.series)
        options = ["--var", 0.01, "--cumulative", "--paths", 100_000, "--weights", equal_weights]
        work = "10-day portfolio VaR, 30 series, 100,000 paths"
        yield time_row(work, ["forecast", model_file, *options])


def connectedness() -> Iterator[Row]:
    stocks = ["AA", "BA", "C", "GE", "KO"]
    arguments = ["connectedness", data_file("dji30ret.csv"), *stocks, "--end", "1997-01-31", "--window", 200]
    yield time_row("rolling connectedness, 5 stocks, 2,501 days", arguments)


if __name__ == "__main__":
    print_table(backtests, cost_of_following_maxima, systems, portfolio_var, connectedness)
