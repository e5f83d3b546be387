"""A Monte Carlo study as tables: a row for each parameter, or a row for each replication."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from garchcli.features.common.headings import standard_errors
from garchcli.features.common.parameter_labels import parameter_labels
from garchcli.features.common.titles import name_with_errors
from garchcli.features.montecarlo.montecarlo import ExperimentResult, ReplicationBlock
from garchcli.models.registry import build_model
from garchcli.notices import Notice, caption, remark
from garchcli.render.headed import with_formulas
from garchcli.render.table import Columns, Heading, JsonShape, Layout, Table

_HEADINGS: dict[str, str | Heading] = {
    "parameter": "Parameter",
    "true": "True value",
    "mean": Heading("Estimates", "Mean"),
    "bias": Heading("Estimates", "Bias"),
    "rmse": Heading("Estimates", "RMSE"),
    "coverage": "Coverage",
    "t_mean": Heading("t statistics", "Mean"),
    "t_sd": Heading("t statistics", "Std. dev."),
}


def tabulate(result: ExperimentResult) -> Table:
    experiment = result.experiment
    columns: Columns = {
        "parameter": result.names,
        "true": result.true_values,
        "mean": result.mean,
        "bias": result.bias,
        "rmse": result.rmse,
        "coverage": result.coverage,
        "t_mean": result.t_mean,
        "t_sd": result.t_sd,
    }
    facts = {
        "nobs": experiment.nobs,
        "reps": experiment.reps,
        "failed": result.failed_count,
        "unsound": result.degenerate_count,
        "without_se": result.without_standard_error,
        "seed": experiment.seed,
        "vce": experiment.settings.vce,
        "level": experiment.settings.level,
        "dist": experiment.truth.spec.dist,
        "fit_dist": experiment.fitted.dist,
    }
    table = Table(
        f"Monte Carlo study with {experiment.nobs:,} observations",
        columns,
        facts,
        [*_captions_and_remarks(result), *result.notices],
        Layout(_HEADINGS),
        JsonShape(rows_key="params", is_keyed=True),
    )
    return with_formulas(table, "parameter", lambda: parameter_labels(build_model(experiment.fitted)))


def _captions_and_remarks(result: ExperimentResult) -> Iterator[Notice]:
    experiment = result.experiment
    yield caption(
        "replications",
        f"Replications: {experiment.reps:,}, of which {result.failed_count:,} failed and "
        f"{result.degenerate_count:,} were degenerate; seed {experiment.seed}",
    )
    yield caption(
        "estimator",
        f"Distribution: {experiment.truth.spec.dist}, fitted as {experiment.fitted.dist}; "
        f"{experiment.settings.level:g}% intervals from `--vce {experiment.settings.vce}`",
        in_document=f"The true model is {name_with_errors(experiment.truth.model)}, and the fitted one is "
        f"{name_with_errors(build_model(experiment.fitted))}. Coverage is that of the "
        f"{experiment.settings.level:g}% intervals, with {standard_errors(experiment.settings.vce)}.",
    )
    if result.without_standard_error:
        most = max(result.without_standard_error.values())
        text = f"Coverage and t statistics leave out up to {most:,} fits without a standard error."
        yield remark("without_standard_error", text)


def tabulate_for_csv(result: ExperimentResult) -> Table:
    """Return the table with its counts and its seed repeated in every row, since CSV has only columns."""
    table = tabulate(result)

    def repeated(*keys: str) -> Columns:
        return {key: [table.facts[key]] * table.row_count for key in keys}

    columns = repeated("nobs", "reps", "failed", "seed") | table.columns | repeated("unsound")
    return replace(table, columns=columns)


def replication_columns(block: ReplicationBlock) -> dict[str, np.ndarray]:
    """Return a row for each replication, with every parameter's estimate, standard error and t statistic."""
    columns = {
        "nobs": np.full(len(block.numbers), block.nobs),
        "rep": block.numbers,
        "converged": block.converged,
    }
    for index, name in enumerate(block.names):
        columns[name] = block.estimates[:, index]
        columns[f"{name}_se"] = block.standard_errors[:, index]
        columns[f"{name}_t"] = block.t_statistics[:, index]
    columns["sound"] = block.is_valid
    return columns
