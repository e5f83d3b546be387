"""Doubts and warnings about a copula."""

import math
from collections.abc import Iterator

import numpy as np

from garchcli.estimation.doubts.evidence import Evidence, short_listing
from garchcli.models.multivariate.copula.model import Copula
from garchcli.models.multivariate.copula.second_step import largest_quantile_residual
from garchcli.notices import Notice, doubt, warning

# This is the tail beyond seven standard deviations of the normal. No sample is long enough to hold it.
_IMPLAUSIBLE_TAIL = 1e-12


def copula_notices(evidence: Evidence) -> Iterator[Notice]:
    """Yield the notices about a t copula. A normal copula has no parameter that they concern."""
    model = evidence.model
    assert isinstance(model, Copula)
    if model.distribution.parameters:
        yield from _df_on_bound(model, evidence.theta)
        yield from _implausible_residuals(model, evidence)


def _df_on_bound(model: Copula, theta: np.ndarray) -> Iterator[Notice]:
    (parameter,) = model.parameters[model.shape]
    (df,) = theta[model.shape]
    if df == parameter.upper:
        yield warning(
            "no_tail_dependence",
            f"the estimate of {parameter.name} is on its upper bound, so a normal copula fits as well",
            "Use `--family normal`.",
        )
    elif df == parameter.lower:
        yield doubt(
            "copula_misfit",
            f"the estimate of {parameter.name} is on its lower bound, so extreme returns come together more "
            "often than this copula allows",
            "Check the data for days on which no price changed, and that each variance model fits.",
        )


def _implausible_residuals(model: Copula, evidence: Evidence) -> Iterator[Notice]:
    """Yield a notice if a margin makes some return all but impossible. A t copula magnifies such a return.

    The notice is a doubt if its quantile residual was too large to be used in full.
    """
    filtered, theta = evidence.filtered, evidence.theta
    if filtered is None:
        return
    tails = model.tails(theta, filtered.residual / np.sqrt(filtered.variance))
    least = tails.log_probability.min(axis=1)
    names = [
        name for name, value in zip(model.series, least, strict=True) if value < math.log(_IMPLAUSIBLE_TAIL)
    ]
    if not names:
        return
    text = (
        f"the {model.error_distribution.title} distribution gives some returns of {short_listing(names)} a "
        f"probability below {_IMPLAUSIBLE_TAIL:g}, so those few returns can distort the copula"
    )
    remedy = (
        "Check those returns." if model.spec.dist in ("t", "skewt") else "Use `--dist t` or `--dist skewt`."
    )
    largest = largest_quantile_residual(dynamic=model.spec.dynamic)
    w = tails.quantiles(theta[model.shape].tolist(), largest)
    if np.abs(w).max() < largest:
        yield warning("implausible_residuals", text, remedy)
    else:
        yield doubt("copula_misfit", f"{text}. The most extreme had to be cut to a smaller size", remedy)
