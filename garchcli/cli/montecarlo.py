from garchcli.cli.command import OPTIONAL_MODEL, command
from garchcli.cli.output import Output
from garchcli.cli.printing import output_file
from garchcli.cli.saved import open_model
from garchcli.cli.side_plot import PrintingWithPlot, check_plot_file, write_plot
from garchcli.features.common.known_model import known_model
from garchcli.features.montecarlo.montecarlo import ExperimentResult, Study
from garchcli.features.montecarlo.options import MonteCarloOptions
from garchcli.features.montecarlo.table import replication_columns, tabulate, tabulate_for_csv
from garchcli.notices import doubts_in, note


class MonteCarloPrinting(PrintingWithPlot):
    rows_apart = True
    output: str | None = output_file(
        "Write every replication to a .csv or .dta file, or the table to a document."
    )


@command(OPTIONAL_MODEL, printing=MonteCarloPrinting)
def montecarlo(source: str | None, options: MonteCarloOptions, output: Output) -> int:
    """Run a Monte Carlo study of bias, RMSE and coverage.

    Each replication simulates a sample from the true model, and estimates the model on that sample. For the
    true model, give either MODEL, which is a file from --save, or the parameters as for garch simulate.

    Examples
    --------
      garch montecarlo --omega 0.1 --alpha 0.05 --beta 0.8 --nobs 2500,5000 --reps 200 --seed 1
      garch fit examples/ecb_returns.dta usd --format json | garch montecarlo - --reps 100
    """
    fit = None if source is None else open_model(source, output)
    plot_path = output.printing.plot
    check_plot_file(output)
    study = Study(known_model(fit, options), options)
    if output.has_rows_apart:
        output.rows.blocks(map(replication_columns, study.replications()))
    if output.rows.stdout_reader_left and not plot_path:
        return output.status  # nobody is left to read the tables

    results = study.results()
    if plot_path:
        from garchcli.features.montecarlo.plot import study_figure

        write_plot(study_figure(results), output)
    for result in results:
        _say_timing_and_notices(result, output)
        if result.valid_count == 0:
            output.messenger.mark_doubtful(
                "unsound_replications" if result.degenerate_count else "failed_replications"
            )
    as_table = tabulate_for_csv if output.format == "csv" else tabulate
    return output.tables([as_table(result) for result in results])


def _say_timing_and_notices(result: ExperimentResult, output: Output) -> None:
    """Print how long one sample size took, then its doubts, and then its other notices."""
    experiment = result.experiment
    timing = (
        f"{experiment.reps:,} replications of {experiment.nobs:,} observations took {result.seconds:.2f} s"
    )
    output.say([note("timing", timing), *doubts_in(result.notices)])
    output.say(result.notices)
