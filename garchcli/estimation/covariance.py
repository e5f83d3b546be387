"""The covariance matrix of the estimates, within the bounds and restrictions that bind.

Let A be minus the Hessian, B the outer product of the scores, and κ the kurtosis of z. Then

    oim:    A⁻¹
    opg:    B⁻¹
    robust: A⁻¹ B A⁻¹
    hac:    A⁻¹ B A⁻¹, where B also has the autocovariances of the scores (Newey and West)
    qml:    (κ − 1)/2 · A⁻¹
"""

import math
from dataclasses import dataclass, field

import numpy as np

from garchcli.models.objective import Evaluation
from garchcli.notices import Notice, note, warning
from garchcli.optimiser.quadratic import Curvature
from garchcli.optimiser.region import Conditions, Region

# The marks. Each says why a parameter has no standard error.
ON_BOUND = "on bound"
FIXED = "constrained"
UNIDENTIFIED = "not identified"
TOO_FEW = "too few periods"
NOT_ASKED = "not computed"
SHRUNK = "shrunk"

_NOTICEABLE_SHARE = 0.2  # of a variance; left out, it brings a 95% interval down to 92.6%
_LARGEST_INFORMATION_RATIO = 3  # A and B agree in expectation, so a larger ratio shows that A is erratic
_HAC_LAG_FACTOR = 1.2  # the lags are this times T^⅓, rounded down, as in rugarch
_PROJECTION_ROUNDING = 1e-12  # an element of a projection that is this close to 1 is 1

_CUSP_NOTE = note(
    "cusp",
    "the likelihood has a cusp (a sharp point) at the estimated mean, so the standard errors in the mean "
    "equation use the outer product of the scores in place of the Hessian",
)


@dataclass(eq=False, repr=False)
class InverseInformation:
    """The inverse of an information matrix, within the conditions that bind."""

    matrix: np.ndarray
    marks: dict[int, str]  # why a parameter has no standard error, by its index
    binding: list[str] = field(default_factory=list)  # the labels of the inequality restrictions that bind
    equalities: int = 0  # the number of independent equality constraints
    notices: list[Notice] = field(default_factory=list)


def invert_information(
    point: Evaluation, region: Region, *, outer_product: bool = False
) -> InverseInformation:
    """Return the inverse of minus the Hessian or, if asked, of the outer product of the scores.

    Directions in which a binding bound or restriction prevents a move get no variance.
    """
    notices: list[Notice] = []
    if outer_product:
        hessian = -_outer_product(point)
    elif erratic := _erratic_parameters(point):
        hessian = _hessian_with_outer_product_for(point, erratic)
        notices.append(_CUSP_NOTE)
    else:
        hessian = point.hessian

    if region.is_interior(point.theta):
        matrix, marks = _invert(hessian, held=None)
        return InverseInformation(matrix, marks, notices=notices)

    conditions = region.conditions(point.theta)
    rows, _, equality, binding = conditions
    if not outer_product:
        hessian = region.lagrangian_hessian(point.theta, point.gradient, hessian, rows, binding)
    matrix, marks = _invert(hessian, held=rows[binding])
    return InverseInformation(
        matrix,
        marks | _marks_of_conditions(conditions, point.gradient, hessian),
        binding=_binding_inequalities(region, conditions),
        equalities=int(np.linalg.matrix_rank(rows[equality])) if equality.any() else 0,
        notices=notices,
    )


def _invert(hessian: np.ndarray, held: np.ndarray | None) -> tuple[np.ndarray, dict[int, str]]:
    """Return (−H)⁻¹ within the `held` rows, and marks for the parameters in which the likelihood is flat.

    If H is not finite, the inverse is NaN and every parameter is marked.
    """
    if not math.isfinite(hessian.sum()):
        return np.full(hessian.shape, np.nan), dict.fromkeys(range(len(hessian)), UNIDENTIFIED)
    curvature = Curvature(-hessian, held)
    return curvature.covariance, dict.fromkeys(curvature.flat.nonzero()[0].tolist(), UNIDENTIFIED)


def _marks_of_conditions(conditions: Conditions, gradient: np.ndarray, hessian: np.ndarray) -> dict[int, str]:
    """Return marks, by index, for the parameters that a binding bound or an equality holds in place.

    A parameter with no effect on the likelihood may stop anywhere, so it is unidentified even on a bound.
    """
    has_no_effect = (gradient == 0) & (hessian.diagonal() == 0)
    marks = dict.fromkeys(_immovable(conditions.rows[conditions.binding]), ON_BOUND)
    marks |= dict.fromkeys(has_no_effect.nonzero()[0].tolist(), UNIDENTIFIED)
    marks |= dict.fromkeys(_immovable(conditions.rows[conditions.equality]), FIXED)
    return marks


def _immovable(rows: np.ndarray) -> list[int]:
    """Return the indices of the parameters that no move d with `rows @ d = 0` can change.

    They are those with a 1 on the diagonal of the projection on the span of the rows.
    """
    if not len(rows):
        return []
    diagonal = np.einsum("ij,ji->i", np.linalg.pinv(rows), rows)
    return np.flatnonzero(diagonal > 1 - _PROJECTION_ROUNDING).tolist()


def _binding_inequalities(region: Region, conditions: Conditions) -> list[str]:
    """Return the label of each inequality restriction that binds, without repeats."""
    binding = conditions.binding[region.restriction_rows]
    labels = [
        restriction.label
        for restriction, binds in zip(region.restrictions, binding, strict=True)
        if binds and not restriction.equality
    ]
    return list(dict.fromkeys(labels))


def _outer_product(point: Evaluation) -> np.ndarray:
    scores = point.scores()
    return scores.T @ scores


def _long_run_outer_product(point: Evaluation) -> np.ndarray:
    """Return the outer product of the centred scores, plus their lagged products with Bartlett's weights."""
    scores = point.scores()
    scores = scores - scores.mean(axis=0)
    lags = int(_HAC_LAG_FACTOR * np.cbrt(len(scores)))
    total = scores.T @ scores
    for lag in range(1, lags + 1):
        lagged_product = scores[lag:].T @ scores[:-lag]
        total += (1 - lag / (lags + 1)) * (lagged_product + lagged_product.T)
    return total


def _erratic_parameters(point: Evaluation) -> list[int]:
    """Return the indices of the parameters whose Hessian is dominated by a few residuals near a cusp.

    The likelihood names the candidates. They are returned if, for any of them, the diagonals of minus
    the Hessian and of the outer product of the scores are far apart.
    """
    candidates = point.unreliable_curvature()
    if not candidates:
        return []
    ratios = -point.hessian.diagonal()[candidates] / _outer_product(point).diagonal()[candidates]
    agree = (ratios > 1 / _LARGEST_INFORMATION_RATIO) & (ratios < _LARGEST_INFORMATION_RATIO)
    return [] if agree.all() else candidates


def _hessian_with_outer_product_for(point: Evaluation, indices: list[int]) -> np.ndarray:
    """Return the Hessian with these parameters' block taken from the scores, and their cross terms at 0."""
    block = np.ix_(indices, indices)
    hessian = point.hessian.copy()
    hessian[indices] = 0.0
    hessian[:, indices] = 0.0
    hessian[block] = -_outer_product(point)[block]
    return hessian


def covariance_matrix(vce: str, inverse: np.ndarray, point: Evaluation) -> np.ndarray:
    """Return the covariance of the estimates by the method `vce`, given the inverse of the information."""
    if vce in ("robust", "hac"):
        of_scores = _outer_product(point) if vce == "robust" else _long_run_outer_product(point)
        return inverse @ of_scores @ inverse + _added_by_sample_moments(inverse, point)
    if vce == "qml":
        return (point.kurtosis - 1) / 2 * inverse
    return inverse


def _added_by_sample_moments(inverse: np.ndarray, point: Evaluation) -> np.ndarray | float:
    """Return what sample moments in the likelihood add to the covariance of the estimates; 0 if it has none.

    The likelihood takes them as known, but they have a sampling error. With S the scores and M that error's
    part in the estimates, each as (parameter, time), the addition is A⁻¹ S M′ + M S′ A⁻¹ + M M′.
    """
    influence = point.moment_influence()
    if influence is None:
        return 0.0
    influence = inverse @ -point.hessian @ influence  # keeps it within the conditions that bind
    cross = inverse @ point.scores().T @ influence.T
    return cross + cross.T + influence @ influence.T


def sample_moment_warnings(vce: str, information: InverseInformation, point: Evaluation) -> list[Notice]:
    """Return a warning if oim or opg errors are noticeably too small, because they ignore sample moments."""
    if vce not in ("oim", "opg"):
        return []
    added = _added_by_sample_moments(information.matrix, point)
    if not isinstance(added, np.ndarray):
        return []
    shares = [
        added[index, index] / variance
        for index, variance in enumerate(information.matrix.diagonal())
        if index not in information.marks and variance > 0
    ]
    largest_share = max(shares, default=0.0)
    if largest_share > _NOTICEABLE_SHARE:
        text = (
            f"the {vce} standard errors ignore the sampling error of a sample mean that the model uses, "
            f"so those of the correlations should be up to {(1 + largest_share) ** 0.5 - 1:.0%} larger"
        )
        return [warning("sample_moments_ignored", text, "Use `--vce robust`, which allows for that error.")]
    return []


def standard_errors(variances: np.ndarray, marks: dict[int, str]) -> tuple[np.ndarray, dict[int, str]]:
    """Return the standard errors, which are NaN for marked parameters, and all the marks.

    A parameter whose variance is not positive and finite gets a new mark, as unidentified.
    """
    errors = np.sqrt(variances)
    all_marks = dict(marks)
    for index, error in enumerate(errors.tolist()):
        if index in marks or not 0 < error < np.inf:
            errors[index] = np.nan
            all_marks.setdefault(index, UNIDENTIFIED)
    return errors, all_marks
