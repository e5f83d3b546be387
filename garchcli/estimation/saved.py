"""The JSON of a fit, which is also the saved model.

Keys that a model does not use are left out, so that earlier releases can open what they understand.
"""

import json
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np

from garchcli.data import DataOptions, Source
from garchcli.data.dates.timeline import times_from_labels
from garchcli.data.readers.sources import without_secrets
from garchcli.data.samples.sample import Edge
from garchcli.data.writers.json_values import json_safe
from garchcli.errors import DataError, GarchError, check_choice
from garchcli.estimation.doubts import judge_saved
from garchcli.estimation.fit import Boundary, Fit, Origin
from garchcli.estimation.large_models import parse_model, without_garbage_collection
from garchcli.estimation.ranges import InputRange, inputs_of
from garchcli.estimation.refusals import check_request
from garchcli.estimation.settings import Settings
from garchcli.models.margin.path import MarginState
from garchcli.models.model import Model, State
from garchcli.models.registry import build_model
from garchcli.models.specification import PRESAMPLE_RULES, Specification
from garchcli.notices import Interface, Level, Messages, Notice, doubt, note, warning
from garchcli.version import __version__

JsonObject: TypeAlias = dict[str, Any]

FORMAT_VERSION = 3  # the highest that is read; a model is saved with the lowest that serves it

_HOW_TO_SAVE = "Save a fit with --save FILE or --format json, or in Python with Result.save()."
_LONGEST_REASON = 200  # characters of an error that are quoted, since it may repeat the damaged text
_TABLE_HEAD_BYTES = 4000  # a printed fit shows its log likelihood within these
_MODEL_HEAD_BYTES = 100  # and a saved model its format_version

# Releases 1.0.0 and 1.1.0 saved this note as text alone. It belongs to their format, so its words are fixed.
_RELEASED_COMPOSITE_NOTE = "the second step maximises a composite (pairwise) likelihood of {} pairs"


def to_dict(fit: Fit) -> JsonObject:
    """Return the fit as a saved model, ready to be written as JSON."""
    series = fit.model.series
    label = fit.origin.group or series[0]  # for a model of one series
    details = {"details": fit.details} if fit.details else {}
    copula_loglik = {} if fit.copula_loglik is None else {"copula_loglik": fit.copula_loglik}
    return json_safe(
        {
            "format_version": _format_version(fit),
            "garch_version": __version__,
            "series": series if len(series) > 1 else label,
            "nobs": fit.nobs,
            "loglik": fit.loglik,
            **copula_loglik,
            "aic": fit.aic,
            "bic": fit.bic,
            "hq": fit.hq,
            "converged": fit.converged,
            "iterations": fit.iterations,
            "free_parameters": fit.free,
            "params": {name: row._asdict() for name, row in fit.params.items()},
            "derived": {name: row._asdict() for name, row in fit.derived.items()},
            "wald": fit.wald._asdict() if fit.wald else None,
            "persistence": fit.persistence,
            "half_life": fit.model.half_lives(fit.theta),
            **details,
            "binding": fit.binding,
            **_write_notices(fit.notices),
            "specification": fit.spec.to_dict(),
            "estimation": _write_settings(fit.settings),
            "data": _write_origin(fit.origin),
            "covariance": fit.covariance,
            "state": _write_boundary(fit.boundary),
        }
    )


def _format_version(fit: Fit) -> int:
    """Return the lowest version of the format whose readers understand all of this fit."""
    has_product_or_level = any(term.is_product_or_level for term in fit.spec.regressors)
    if has_product_or_level or fit.origin.options.where is not None:
        return 3
    if fit.settings.second_step is not None or fit.settings.vce == "hac":
        return 3
    if any(term.operators for term in fit.spec.midas_terms):
        return 3
    return fit.model.format_version


def _write_notices(notices: list[Notice]) -> JsonObject:
    """Return the three lists of text that scripts read and, if there are any, the notices themselves."""
    messages = Messages(notices, Interface.COMMAND_LINE)
    saved: JsonObject = {
        "notes": messages.notes,
        "warnings": messages.warnings,
        "doubts": [spelled._asdict() for spelled in messages.doubts],
    }
    if notices:
        saved["notices"] = [
            {
                "code": notice.code,
                "level": notice.level.value,
                "text": notice.text,
                "remedy": notice.remedy,
                "subject": notice.subject,
            }
            for notice in notices
        ]
    return saved


def _write_settings(settings: Settings) -> JsonObject:
    """Return the settings as JSON, without unused newer ones, which earlier releases do not know."""
    saved = asdict(settings)
    if not settings.shrink:
        del saved["shrink"]
    if settings.second_step is None:
        del saved["second_step"]
    return saved


def _write_origin(origin: Origin) -> JsonObject:
    """Return the origin as JSON, with `files`, `every` and `where` only if used, for earlier releases."""
    saved = asdict(origin)
    if not origin.files:
        del saved["files"]
    for name in "every", "where":
        if saved["options"][name] is None:
            del saved["options"][name]
    return saved


def _write_boundary(boundary: Boundary) -> JsonObject:
    ranges = {name: _write_range(limits) for name, limits in boundary.ranges.items()}
    return {
        "start": _write_state(boundary.start),
        "end": _write_state(boundary.end),
        "recent": boundary.recent,
        "edge": boundary.edge.to_dict() if boundary.edge else None,
        **({"ranges": ranges} if ranges else {}),
    }


def _write_range(limits: InputRange) -> JsonObject:
    saved: JsonObject = {"low": limits.low, "high": limits.high}
    if limits.end_within:
        saved |= {"last": limits.last, "end_within": _write_state(limits.end_within)}
    return saved


def _write_state(state: State) -> JsonObject:
    return {"margins": [margin._asdict() for margin in state.margins], "matrix": state.matrix}


def from_json(content: bytes, name: str) -> Fit:
    """Return the fit in a saved model, or raise a `DataError`. `name` is what messages call the file."""
    if not content.strip():
        raise DataError(f"{name} is empty, but it should hold a saved model", _HOW_TO_SAVE)
    try:
        saved = parse_model(content)
    except (ValueError, RecursionError) as error:
        raise _not_json_error(name, content, error) from None
    if not isinstance(saved, dict) or not isinstance(saved.get("format_version"), int):
        raise DataError(f"{name} is not a saved model: it has no format_version", _HOW_TO_SAVE)
    if saved["format_version"] > FORMAT_VERSION:
        raise DataError(
            f"{name} has format_version {saved['format_version']}, "
            f"but this version of garchcli reads only up to {FORMAT_VERSION}",
            "Upgrade garchcli.",
        )
    try:
        with without_garbage_collection():
            return _read_fit(saved)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        reason = error.markup if isinstance(error, GarchError) else f"{type(error).__name__}: {error}"
        raise DataError(
            f"{name} is a damaged model ({reason[:_LONGEST_REASON]})", "Fit the model again."
        ) from None


def _not_json_error(name: str, content: bytes, error: Exception) -> DataError:
    """Return the error for a file that could not be parsed as JSON, saying what it seems to hold."""
    if b"Log likelihood" in content[:_TABLE_HEAD_BYTES]:
        return DataError(f"{name} holds a table, not a saved model", _HOW_TO_SAVE)
    has_more_after_value = isinstance(error, json.JSONDecodeError) and error.msg == "Extra data"
    if has_more_after_value and content.lstrip().startswith(b"{"):
        return DataError(
            f"{name} holds several models, one on each line", "Keep only one line, for example with head -1."
        )
    begins_as_model = b'"format_version"' in content[:_MODEL_HEAD_BYTES]
    problem = "is a damaged model" if begins_as_model else "is not a saved model"
    return DataError(f"{name} {problem}: it is not valid JSON", _HOW_TO_SAVE)


def _read_fit(saved: JsonObject) -> Fit:
    """Return the fit that a saved model describes. Anything missing or impossible in it raises an error."""
    spec = Specification.from_dict(saved["specification"])
    settings = Settings(**{**saved["estimation"], "constraint": tuple(saved["estimation"]["constraint"])})
    check_choice("presample", spec.presample, PRESAMPLE_RULES)
    check_request(spec, settings)
    model = build_model(spec)
    rows = [saved["params"][name] for name in model.names]
    theta = _finite_array([row["coef"] for row in rows], len(rows))
    model.check(theta, unbounded=settings.unbounded)
    covariance = saved["covariance"]
    if covariance is not None:
        covariance = np.array(covariance, dtype=float).reshape(len(rows), -1)
    origin = _read_origin(saved["data"])
    fit = Fit(
        spec=spec,
        settings=settings,
        theta=theta,
        errors=np.array([row["se"] for row in rows], dtype=float),
        covariance=covariance,
        marks={index: row["status"] for index, row in enumerate(rows) if row["status"]},
        loglik=float(saved["loglik"]),
        nobs=int(saved["nobs"]),
        free=int(saved["free_parameters"]),
        converged=bool(saved["converged"]),
        iterations=int(saved["iterations"]),
        binding=[str(label) for label in saved["binding"]],
        group=origin.group,
        stacked=origin.stacked,
        details={str(series): dict(details) for series, details in saved.get("details", {}).items()},
        copula_loglik=float(saved["copula_loglik"]) if model.has_copula else None,
        saved_origin=origin,
        saved_boundary=_read_boundary(saved["state"], model, dated=origin.dated),
    )
    fit.notices = _read_notices(saved, fit)
    return fit


def _read_origin(saved: JsonObject) -> Origin:
    source = None if saved["source"] is None else _read_source(saved["source"])
    _check_period_labels([saved["first"], saved["last"]], dated=saved["dated"])
    files = {str(name): _read_source(file) for name, file in saved.get("files", {}).items()}
    return Origin(**{**saved, "source": source, "files": files, "options": DataOptions(**saved["options"])})


def _check_period_labels(labels: list[str], *, dated: bool) -> None:
    """Raise an error unless the labels can be read as dates or, if not `dated`, as numbers."""
    times_from_labels(labels, dated=dated)


def _read_source(saved: JsonObject) -> Source:
    return Source(str(saved["location"]), str(saved["sha256"]))


def _read_boundary(saved: JsonObject, model: Model, *, dated: bool) -> Boundary:
    """Return the states at the two ends of the sample, from the `state` part of a saved model."""
    series_count = len(model.series)
    recent = _finite_array(saved["recent"], series_count, model.spec.longest_series_lag)
    edge = Edge.from_dict(saved["edge"], series_count, dated=dated) if saved.get("edge") else None
    start = _read_state(saved["start"], model)
    end = _read_state(saved["end"], model)
    if model.has_matrix_state and end.matrix is None:
        raise ValueError("the end-of-sample matrix is missing")
    ranged_inputs = inputs_of(model.spec) if "ranges" in saved else []
    ranges = {
        model_input.name: _read_range(saved["ranges"][model_input.name], model)
        for model_input in ranged_inputs
    }
    return Boundary(start, end, recent, edge, ranges)


def _read_range(saved: JsonObject, model: Model) -> InputRange:
    low, high = _finite_array([saved["low"], saved["high"]], 2).tolist()
    if "end_within" not in saved:
        return InputRange(low, high)
    return InputRange(low, high, float(saved["last"]), _read_state(saved["end_within"], model))


def _read_state(saved: JsonObject, model: Model) -> State:
    """Return a saved state of the recursion: that of each margin, and any matrix Q or H."""
    margins = []
    for saved_margin, (margin, _) in zip(saved["margins"], model.margins, strict=True):
        variance = _finite_array(saved_margin["variance"], margin.variance.state_size)
        arma = _finite_array(saved_margin["arma"], margin.mean.memory)
        margins.append(MarginState(variance, arma))
    if saved["matrix"] is None:
        return State(margins)
    series_count = len(model.series)
    matrix = _finite_array(saved["matrix"], model.state_rows, series_count)
    may_be_indefinite = bool(model.indefinite_advice)
    if model.has_definite_state and not may_be_indefinite:
        _check_positive_definite(matrix[:series_count])  # any further rows are not part of Q or H
    return State(margins, matrix)


def _check_positive_definite(matrix: np.ndarray) -> None:
    """Raise a `LinAlgError` unless both triangles of the matrix give a positive definite one."""
    np.linalg.cholesky([matrix, matrix.T])


def _finite_array(values: object, *shape: int) -> np.ndarray:
    """Return the values as an array of this shape. Raise an error if any is missing or not finite."""
    array = np.array(values, dtype=float).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array


def _read_notices(saved: JsonObject, fit: Fit) -> list[Notice]:
    """Return the notices of a saved model, with any password or token taken out of the data's URL."""
    if "notices" in saved:
        notices = [_read_notice(entry) for entry in saved["notices"]]
    else:
        notices = _read_released_notes(saved, fit) + _read_released_warnings_and_doubts(saved, fit)
    source = saved["data"]["source"] or {}
    location = str(source.get("location"))  # release 1.0.0 kept a URL whole
    return [
        notice._replace(
            text=without_secrets(notice.text, location),
            remedy=without_secrets(notice.remedy, location),
            subject=without_secrets(notice.subject, location),
        )
        for notice in notices
    ]


def _read_notice(entry: JsonObject) -> Notice:
    for key in "code", "text", "remedy", "subject":
        if not isinstance(entry[key], str):
            raise TypeError(f"the {key} of a notice is not text")
    return Notice(entry["code"], Level(entry["level"]), entry["text"], entry["remedy"], entry["subject"])


def _read_released_notes(saved: JsonObject, fit: Fit) -> list[Notice]:
    """Return the notes of a model that was saved with lists of text alone.

    The note on a composite likelihood gets its own code, since the table of a fit shows it.
    """
    composite = _RELEASED_COMPOSITE_NOTE.format(len(fit.model.series) - 1)
    return [
        note("composite_likelihood" if text == composite else "saved_note", str(text))
        for text in saved["notes"]
    ]


def _read_released_warnings_and_doubts(saved: JsonObject, fit: Fit) -> list[Notice]:
    """Return the warnings and doubts of a model that was saved with lists of text alone.

    The saved warnings include the message of each doubt, which keeps that place in the order.
    Release 1.0.0 saved no doubts, so its models are judged here.
    """
    if "doubts" in saved:
        doubts = [doubt(str(entry["code"]), str(entry["message"])) for entry in saved["doubts"]]
    else:
        doubts = judge_saved(fit)
    doubt_by_message = {notice.message(Interface.COMMAND_LINE): notice for notice in doubts}
    notices = [
        doubt_by_message.get(text, warning("saved_warning", text)) for text in map(str, saved["warnings"])
    ]
    return notices + [notice for notice in doubts if notice not in notices]
