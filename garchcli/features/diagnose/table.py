"""A diagnosis as a table, with a row for each test and what its outcome means."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from garchcli.estimation.fit import Fit
from garchcli.features.common.batch import BatchResults, stacked_table
from garchcli.features.common.headings import TEST_HEADINGS
from garchcli.features.common.parameter_labels import parameter_labels
from garchcli.features.common.statistics import SIZE, SignBiasTerms, Test
from garchcli.features.common.titles import model_caption, series_name
from garchcli.features.diagnose.diagnose import Diagnosis, SeriesDiagnosis
from garchcli.features.diagnose.stability import Stability, StabilityTest
from garchcli.models.specification import Equation
from garchcli.notices import Interface, remark, spell
from garchcli.render.headed import with_formulas
from garchcli.render.mathematics import joined
from garchcli.render.table import JsonShape, Layout, Table, transposed

_TITLE = "Tests of the standardised residuals z"
_COLUMNS = ("series", "test", "statistic", "df", "p", "meaning")
_CORRELATION_TEST = "constant correlation"
_JOINT_STABILITY_TEST = "Nyblom, joint"
_SIGN_BIAS_TERMS = ("sign bias |t|", "negative size |t|", "positive size |t|")
_TESTS_IN_WORDS = {
    "Ljung-Box z": "Ljung-Box, z",
    "Ljung-Box z^2": "Ljung-Box, z²",
    "sign bias": "Sign bias, joint",
    "sign bias |t|": "Sign bias, |t|",
    "negative size |t|": "Negative size bias, |t|",
    "positive size |t|": "Positive size bias, |t|",
    "kurtosis of y": "Kurtosis of y",
    "kurtosis of z": "Kurtosis of z",
    _CORRELATION_TEST: "Constant correlation",
}
_STABILITY_NOT_TESTED = remark(
    "stability_not_tested",
    "Nyblom's test is left out. It needs joint estimates of a few parameters, from a long enough sample.",
)


class _Meaning(NamedTuple):
    """What an outcome shows, with any advice to the program's user, which a document leaves out."""

    finding: str
    advice: str = ""

    def __str__(self) -> str:
        return spell("; ".join(filter(None, self)), Interface.COMMAND_LINE)


class DiagnosisRow(NamedTuple):
    """One row of the table. A statistic that is not a test has no `df` and no `p`."""

    series: str
    test: str
    statistic: float
    df: int | None
    p: float | None
    meaning: str
    finding: str  # the meaning without any advice


def tabulate(diagnosis: Diagnosis) -> Table:
    table = _with_a_panel_for_each_series(_table(diagnosis))
    return with_formulas(table, "test", partial(_tests_in_words, [diagnosis]))


def _tests_in_words(diagnoses: Iterable[Diagnosis]) -> dict[str, str]:
    """Return what a document calls each test. It has a parameter's symbol in place of its name."""
    words = dict(_TESTS_IN_WORDS)
    for diagnosis in diagnoses:
        for name, label in parameter_labels(diagnosis.fit.model).items():
            words[_stability_test_name(name)] = joined("Nyblom, ", label)
    return words


def _table(diagnosis: Diagnosis) -> Table:
    nobs, lags = diagnosis.nobs, diagnosis.lags
    legend = f"The tests use {nobs:,} observations and {lags} lags. Verdicts are at the {SIZE:.0%} level."
    rows = diagnosis_rows(diagnosis)
    columns = transposed(DiagnosisRow._fields, rows)
    words = {"meaning": {row.meaning: row.finding for row in rows}}
    paper_title = f"Tests of the standardised residuals of {series_name(diagnosis.fit)}"
    return Table(
        _TITLE,
        {name: columns[name] for name in _COLUMNS},
        facts={"nobs": nobs, "lags": lags, "nyblom": _facts_of_stability(diagnosis.stability)},
        notices=[
            model_caption(diagnosis.fit),
            remark(
                "diagnosis_legend",
                legend,
                in_document=f"y is the series, and z its residual divided by its volatility. {legend}",
            ),
            *([] if diagnosis.stability else [_STABILITY_NOT_TESTED]),
            *diagnosis.notices,
        ],
        layout=Layout(headings=TEST_HEADINGS, words=words, titles={_TITLE: paper_title}),
        json=JsonShape(rows_key="tests"),
    )


def _facts_of_stability(stability: Stability | None) -> dict[str, object] | None:
    if stability is None:
        return None
    params = {name: test.statistic for name, test in stability.by_parameter.items()}
    return {"joint": stability.joint.statistic, "params": params}


def _with_a_panel_for_each_series(table: Table) -> Table:
    """Return the table with panels in place of its column of series. One series needs none."""
    series = list(table.columns["series"])
    is_system = _CORRELATION_TEST in table.columns["test"]
    is_joint = [
        is_system and test in (_CORRELATION_TEST, _JOINT_STABILITY_TEST) for test in table.columns["test"]
    ]
    panels = ["All series" if joint else name for name, joint in zip(series, is_joint, strict=True)]
    return table.with_layout(
        omitted=("series", "date"),
        panels=panels if len(set(panels)) > 1 else (),
        row_order=_with_sign_bias_together(list(table.columns["test"])),
    )


def _with_sign_bias_together(tests: Sequence[object]) -> list[int]:
    """Return the order of rows in a document, where the terms of the sign bias test follow the joint test.

    Elsewhere they follow the kurtosis, whose rows keep their released places.
    """
    order: list[int] = []
    place_of_next_term = 0
    for index, test in enumerate(tests):
        if test in _SIGN_BIAS_TERMS:
            order.insert(place_of_next_term, index)
            place_of_next_term += 1
        else:
            order.append(index)
        if test == "sign bias":
            place_of_next_term = len(order)
    return order


def tabulate_each(batch: BatchResults[Diagnosis]) -> Table:
    """Return one table for a batch, whose last column has the last date that was tested."""
    dates = {label: diagnosis.last_period for label, diagnosis in batch.results.items()}
    table = stacked_table(batch, _table, dates=dates)
    table = replace(table, columns={name: table.columns[name] for name in (*_COLUMNS, "date")})
    words = partial(_tests_in_words, batch.results.values())
    return with_formulas(_with_a_panel_for_each_series(table), "test", words)


def diagnosis_rows(diagnosis: Diagnosis) -> list[DiagnosisRow]:
    """Return the rows of each series in turn and then, if there are several, those of the whole system."""
    fit = diagnosis.fit
    rows: list[DiagnosisRow] = []
    for equation in fit.spec.equations:
        series = equation.series.name
        rows += _test_rows(series, diagnosis.by_series[series], _meanings_of_normality(fit, equation))
        rows += _kurtosis_rows(series, diagnosis.by_series[series])
        rows += _sign_bias_rows(series, diagnosis.by_series[series].sign_bias_terms)
    if diagnosis.stability:
        rows += _stability_rows(fit, diagnosis.stability)
    if diagnosis.constant_correlation is not None:
        rows.append(_correlation_row(fit, diagnosis.constant_correlation))
    return rows


def _meanings_of_normality(fit: Fit, equation: Equation) -> tuple[str, _Meaning]:
    """Return what it means for this equation if the Jarque-Bera test does not reject, and if it does."""
    advice = "try `--dist t`" if fit.spec.dist == "normal" else "try another `--dist`"
    if equation.regimes:  # the test is of the mixture's normal scores, and so of the whole distribution
        return "mixture of regimes not rejected", _Meaning("mixture rejected", advice)
    if fit.spec.dist != "normal":
        return "normality not rejected", _Meaning(
            f"not normal, as expected with {fit.model.error_distribution.title} errors"
        )
    return "normality not rejected", _Meaning("not normal", advice)


def _test_rows(
    series: str, tests: SeriesDiagnosis, of_normality: tuple[str, _Meaning]
) -> Iterator[DiagnosisRow]:
    for name, test, if_not_rejected, if_rejected in (
        (
            "Ljung-Box z",
            tests.ljung_box,
            "no sign of autocorrelation",
            _Meaning("autocorrelated", "add ARMA lags"),
        ),
        (
            "Ljung-Box z^2",
            tests.ljung_box_squares,
            "no sign of clustering",
            _Meaning("volatility still clusters"),
        ),
        ("ARCH-LM", tests.arch_lm, "no sign of ARCH", _Meaning("ARCH remains", "add ARCH lags")),
        ("Jarque-Bera", tests.jarque_bera, *of_normality),
        ("sign bias", tests.sign_bias, "no sign of asymmetry", _Meaning("the sign of a shock matters")),
    ):
        yield _test_row(series, name, test, if_not_rejected, if_rejected)


def _kurtosis_rows(series: str, diagnosis: SeriesDiagnosis) -> list[DiagnosisRow]:
    of_y, of_z = diagnosis.kurtosis_of_y, diagnosis.kurtosis_of_z
    normal = "a normal distribution has 3"
    comparison = "z has thinner tails than y" if of_z < of_y else "z has no thinner tails than y"
    return [
        DiagnosisRow(series, "kurtosis of y", of_y, df=None, p=None, meaning=normal, finding=normal),
        DiagnosisRow(series, "kurtosis of z", of_z, df=None, p=None, meaning=comparison, finding=comparison),
    ]


def _sign_bias_rows(series: str, terms: SignBiasTerms) -> Iterator[DiagnosisRow]:
    """Yield each t statistic without its sign, as rugarch does. The meaning gives the direction."""
    for name, t, shocks, raises_variance in (
        ("sign bias |t|", terms.sign, "negative shocks", terms.sign > 0),
        ("negative size |t|", terms.negative_size, "large losses", terms.negative_size < 0),
        ("positive size |t|", terms.positive_size, "large gains", terms.positive_size > 0),
    ):
        finding = f"variance too {'low' if raises_variance else 'high'} after {shocks}"
        row = _test_row(series, name, Test(t * t, df=1), "no sign of bias", _Meaning(finding))
        yield row._replace(statistic=abs(t), df=None)


def _stability_rows(fit: Fit, stability: Stability) -> Iterator[DiagnosisRow]:
    """Yield the joint test and, for a model of one series, that of each parameter."""
    series, *others = fit.model.series
    if_rejected = _Meaning("parameters change", "split the sample")
    subject = "all" if others else series
    yield _test_row(subject, _JOINT_STABILITY_TEST, stability.joint, "stability not rejected", if_rejected)
    if not others:
        for name, test in stability.by_parameter.items():
            yield _test_row(
                series,
                _stability_test_name(name),
                test,
                "stability not rejected",
                _Meaning("this parameter changes"),
            )


def _stability_test_name(parameter: str) -> str:
    return f"Nyblom, {parameter}"


def _correlation_row(fit: Fit, test: Test) -> DiagnosisRow:
    if fit.model.has_dynamic_correlations:
        if_rejected = _Meaning("correlations vary, as the model allows")
    else:
        if_rejected = _Meaning(
            "correlations vary", "try `--dynamic`" if fit.model.has_copula else "try `garch dcc`"
        )
    return _test_row("all", _CORRELATION_TEST, test, "constancy not rejected", if_rejected)


def _test_row(
    series: str, name: str, test: Test | StabilityTest, if_not_rejected: str, if_rejected: _Meaning
) -> DiagnosisRow:
    """Return the row of a test, with whichever of the two meanings its outcome calls for."""
    p = test.p
    if math.isnan(p):
        meaning = _Meaning("cannot be tested here")
    else:
        meaning = if_rejected if p < SIZE else _Meaning(if_not_rejected)
    return DiagnosisRow(series, name, test.statistic, max(test.df, 0), p, str(meaning), meaning.finding)
