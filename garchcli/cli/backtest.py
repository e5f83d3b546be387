import click

from garchcli.cli.command import FILE, SERIES, command
from garchcli.cli.output import Output
from garchcli.cli.printing import output_file
from garchcli.cli.saved import open_model
from garchcli.cli.side_plot import PrintingWithPlot, check_plot_file, plot_file, write_plot
from garchcli.errors import Failure
from garchcli.features.backtest import backtest as feature
from garchcli.features.backtest.options import BacktestOptions
from garchcli.features.backtest.result import BacktestBatch, BacktestResult, BacktestsByLevel
from garchcli.features.backtest.table import daily_table, level_after_level, tabulate, violations_table
from garchcli.features.common.saved_models import is_saved_model, json_line
from garchcli.notices import Interface, Level, doubts_in, spell
from garchcli.options import option


class BacktestPrinting(PrintingWithPlot, heading="Output"):
    rows_apart = True
    output: str | None = output_file(
        "Write the daily rows to a .csv or .dta file, or the table to a document."
    )
    plot: str | None = plot_file("the returns, VaR and violations")
    violations: bool = option("List the violations after the tests. In CSV, they replace the tests.", False)


@command(click.Argument(["data"], type=FILE, required=False), SERIES, printing=BacktestPrinting)
def backtest(data: str | None, series: tuple[str, ...], options: BacktestOptions, output: Output) -> int:
    """Forecast VaR and ES out of sample, and test them.

    Several series are tested separately. If --spec gives a model of several series, a portfolio of them is
    tested, with equal weights unless you give --weights. With --positions, the results are in money, as in
    garch risk. If you give several --var levels, each gets its own table.

    Examples
    --------
    garch backtest examples/ecb_returns.dta usd --dist t --refit 20
    garch backtest examples/ecb_returns.dta --all --refit 250 --test-start 2022
    garch ccc examples/ecb_returns.dta --format json | garch backtest --spec - --refit 250
    """
    _check_usage(data, options, output)
    if options.spec:
        options = options.replace(spec=open_model(str(options.spec), output))
    backtests = feature.backtest(data, series, options)

    if output.has_rows_apart:
        output.rows.blocks([level_after_level(backtests, daily_table).columns])
    if output.printing.plot:
        from garchcli.features.backtest.plot import plot

        write_plot(plot(*backtests.values()), output)
    _print_messages(backtests, output)
    _print_results(backtests, output)
    return output.status


def _check_usage(data: str | None, options: BacktestOptions, output: Output) -> None:
    """Refuse, before any work, the mistakes that only the command line allows."""
    if data and not options.spec and is_saved_model(data):
        raise click.UsageError("DATA is a saved model. To backtest a saved model, use --spec MODEL.")
    if options.is_annual and not output.has_rows_apart:
        raise click.UsageError(
            "--annualise applies only to the volatility in the daily rows. Add -o FILE.csv to write them."
        )
    if output.format == "json":
        output.printing.refuse("violations", because="JSON always lists the violations, under violation_days")
    check_plot_file(output)


def _print_messages(backtests: BacktestsByLevel, output: Output) -> None:
    """Print the notes, then the error of each series that failed, then the doubts and the warnings."""
    notices = [notice for result in backtests.values() for notice in result.notices]
    output.say(notice for notice in notices if notice.level is Level.NOTE)
    first = next(iter(backtests.values()))  # the same series fail at every level
    if isinstance(first, BacktestBatch):
        for name, failure in first.outcomes.failures.items():
            output.messenger.failure(name, failure.markup)
    output.say(doubts_in(notices))
    output.say(notice for notice in notices if notice.level is Level.WARNING)


def _print_results(backtests: BacktestsByLevel, output: Output) -> None:
    """Print the tests and, if they are asked for, the violations. CSV has room for only one of the two."""
    lists_violations = "violations" in output.printing.given
    if output.writes_rows:
        output.tables([level_after_level(backtests, violations_table if lists_violations else tabulate)])
        return
    batches = [result for result in backtests.values() if isinstance(result, BacktestBatch)]
    if batches and output.format == "json":
        output.texts(_json_of_series(*item) for batch in batches for item in batch.outcomes.items())
        return
    tables = []
    for result in backtests.values():
        tables.append(tabulate(result))
        if lists_violations and (violations := violations_table(result)).row_count:
            tables.append(violations)
    output.tables(tables)


def _json_of_series(name: str, outcome: BacktestResult | Failure) -> str:
    if isinstance(outcome, Failure):
        return json_line({"series": name, "error": spell(outcome.markup, Interface.COMMAND_LINE)})
    return json_line(tabulate(outcome).to_dict())
