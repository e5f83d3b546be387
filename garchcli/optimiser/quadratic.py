"""The maximum of a quadratic, g′d − ½ d′M d, under linear conditions on the step d.

In Newton's method g is the gradient and M is minus the Hessian. A condition is a row a with a slack s.
It asks for a′d + s ≥ 0 or, if it is held, for a′d + s = 0.
"""

from typing import NamedTuple

import numpy as np

from garchcli.kernels import matrices

_LARGEST_FOR_KERNEL = 48  # rows; above this, NumPy's matrix products are quicker than the compiled loops

# These hold for a matrix that is scaled to a unit diagonal, so that the parameters' units do not matter.
_FLAT_EIGENVALUE = 1e-10  # the objective is taken to be flat along a direction with a smaller eigenvalue
_HESSIAN_ERROR = 1e-6  # a Hessian from differences can push an eigenvalue this far below zero
_LEAST_SHARE_OF_FLAT = 1e-3  # a parameter with a smaller part in a flat direction is still identified
_LARGEST_SAFE_INVERSE = 1e9  # a larger element on the diagonal of the inverse shows a nearly singular matrix
_DEPENDENT_ROWS = 1e-11  # a smaller relative singular value shows that some held rows repeat others
_LEAST_DUAL_EIGENVALUE = 1e-12  # stands in for zero, so that dependent conditions give finite multipliers

_PROJECTOR_ROUNDING = 1e-14  # smaller elements are set to zero, so that a held parameter does not drift
_SHORTFALL_ROUNDING = 1e-15  # a condition that is missed by less is met
_ZERO_DIAGONAL = 1e-200  # scaling by a smaller element could overflow
_LEAST_DIVISOR = 1e-300  # only prevents a division by zero
_PASSES_PER_CONDITION = 3  # Lawson and Hanson's limit, in case rounding makes the active set cycle


def negative_inverse(hessian: np.ndarray) -> np.ndarray | None:
    """Return (−H)⁻¹, or None unless −H is safely positive definite.

    A large H is split into the blocks [[A, B], [B′, D]], so that the work is matrix products.
    With P = (−A)⁻¹ and Q = (−D − B′P B)⁻¹, the inverse is [[P + P B Q B′P, P B Q], [Q B′P, Q]].
    """
    if len(hessian) <= _LARGEST_FOR_KERNEL:
        return matrices.negative_inverse(hessian)
    half = len(hessian) // 2
    p = negative_inverse(hessian[:half, :half])
    if p is None:
        return None
    pb = p @ hessian[:half, half:]
    q = negative_inverse(hessian[half:, half:] + hessian[half:, :half] @ pb)
    if q is None or (q.diagonal() * -hessian.diagonal()[half:]).max() > _LARGEST_SAFE_INVERSE:
        return None
    inverse = np.empty(hessian.shape)
    pbq = np.matmul(pb, q, out=inverse[:half, half:])
    np.add(p, pbq @ pb.T, out=inverse[:half, :half])
    inverse[half:, :half] = pbq.T
    inverse[half:, half:] = q
    return inverse


def is_negative_definite(hessian: np.ndarray) -> bool:
    if len(hessian) <= _LARGEST_FOR_KERNEL:
        return negative_inverse(hessian) is not None
    try:
        np.linalg.cholesky(-hessian)
    except np.linalg.LinAlgError:
        return False
    return True


class Curvature:
    """The inverse of M, which is minus a Hessian, within the directions d that have `held @ d = 0`.

    Attributes
    ----------
    inverse
        The inverse after each eigenvalue is replaced by its absolute value. It always gives an uphill step.
    covariance
        The inverse within the directions in which the objective curves downwards; the others are left out.
    is_maximum
        Whether the second-order condition holds: the objective curves upwards in no direction.
    flat
        For each parameter, whether it can move without lowering the objective.
    corrections
        A column for each held row: the shortest move that changes that row by 1, and the others by 0.
    """

    def __init__(self, matrix: np.ndarray, held: np.ndarray | None = None) -> None:
        self.is_maximum = True
        self.flat = np.zeros(len(matrix), dtype=bool)
        self.corrections = np.empty((len(matrix), 0))
        if held is not None and len(held):
            self._invert_with_held_rows(matrix, held)
        elif (inverse := negative_inverse(-matrix)) is not None:
            self.inverse = self.covariance = inverse
        else:
            scaled, scale = _with_unit_diagonal(matrix)
            self._invert_by_eigenvalues(scaled, scale, basis=np.diag(scale))

    def _invert_with_held_rows(self, matrix: np.ndarray, held: np.ndarray) -> None:
        """Invert P M P + (I − P), where P projects on the free directions, and project the result again."""
        scaled, scale = _with_unit_diagonal(matrix)
        rows = held * scale
        lengths = np.maximum(np.linalg.norm(rows, axis=1), _LEAST_DIVISOR)
        corrections = np.linalg.pinv(rows / lengths[:, None], rcond=_DEPENDENT_ROWS) / lengths
        self.corrections = corrections * scale[:, None]

        onto_held = corrections @ rows
        onto_free = np.eye(len(matrix)) - onto_held
        onto_free[np.abs(onto_free) < _PROJECTOR_ROUNDING] = 0.0
        projected = onto_free @ scaled @ onto_free + onto_held
        basis = onto_free * scale[:, None]
        inverse = negative_inverse(-projected)
        if inverse is None:
            self._invert_by_eigenvalues(projected, scale, basis)
        else:
            self.inverse = self.covariance = basis @ inverse @ basis.T

    def _invert_by_eigenvalues(self, scaled: np.ndarray, scale: np.ndarray, basis: np.ndarray) -> None:
        """Set the attributes for a scaled M that is singular or indefinite.

        `basis` takes a direction from the scaled coordinates back to the parameters.
        """
        values, vectors = np.linalg.eigh(scaled)
        vectors = basis @ vectors
        curved = values >= _FLAT_EIGENVALUE
        self.is_maximum = bool(values[0] > -_HESSIAN_ERROR)
        self.flat = (np.abs(vectors[:, ~curved]) > _LEAST_SHARE_OF_FLAT * scale[:, None]).any(axis=1)
        self.inverse = (vectors / np.maximum(np.abs(values), _FLAT_EIGENVALUE)) @ vectors.T
        self.covariance = (vectors[:, curved] / values[curved]) @ vectors[:, curved].T


def _with_unit_diagonal(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return S M S and the diagonal of S, where S_ii = 1 / √|M_ii|, or 1 if M_ii is zero."""
    diagonal = np.abs(matrix.diagonal())
    scale = 1 / np.sqrt(np.where(diagonal > _ZERO_DIAGONAL, diagonal, 1.0))
    return matrix * scale * scale[:, None], scale


class Solution(NamedTuple):
    step: np.ndarray
    gain: float  # in the quadratic, without the part of the step that only meets the held conditions
    curvature: Curvature


def solve(
    gradient: np.ndarray, matrix: np.ndarray, rows: np.ndarray, slack: np.ndarray, held: np.ndarray
) -> Solution:
    """Return the step d that maximises g′d − ½ d′M d, with M made positive definite.

    `rows @ d + slack` must be zero where `held` is true, and at least zero elsewhere. The step has
    two parts: a correction that meets the held conditions, and then a move along them.
    """
    curvature = Curvature(matrix, rows[held])
    inverse = curvature.inverse
    correction = -curvature.corrections @ slack[held]
    corrected_gradient = gradient - matrix @ correction

    inequalities = rows[~held]
    unrestricted_step = correction + inverse @ corrected_gradient
    reaction = multipliers(unrestricted_step, inverse, inequalities, slack[~held]) @ inequalities
    move = inverse @ (corrected_gradient + reaction)
    # M move = g + reaction, so the gain g′move − ½ move′M move is ½ (g − reaction)′move.
    gain = float(0.5 * (corrected_gradient - reaction) @ move)
    return Solution(correction + move, gain, curvature)


def multipliers(step: np.ndarray, inverse: np.ndarray, rows: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Return the Lagrange multipliers μ ≥ 0 of the inequalities `rows @ d + slack ≥ 0`.

    `step` maximises the quadratic without them, and `inverse` is M⁻¹. With them the maximum is at
    d = step + M⁻¹ rows′ μ. Finding μ is a problem of non-negative least squares, and this is Lawson and
    Hanson's method for it: the inequality that is missed by most joins the active set, until none is missed.
    """
    mu = np.zeros(len(rows))
    active = np.zeros(len(rows), dtype=bool)
    first_shortfall = -(rows @ step + slack)
    shortfall = first_shortfall
    for _ in range(_PASSES_PER_CONDITION * len(rows)):
        if not shortfall.max() > _SHORTFALL_ROUNDING:  # NaN ends the loop too
            break
        active[shortfall.argmax()] = True
        while active.any():
            active_rows = rows[active]
            target = _solve_semidefinite(active_rows @ inverse @ active_rows.T, first_shortfall[active])
            if (target >= 0).all():
                mu[active] = target
                break
            # Go towards the target until a multiplier reaches zero. That one leaves the active set.
            current = mu[active]
            fractions = np.where(target < 0, current / np.maximum(current - target, _LEAST_DIVISOR), np.inf)
            mu[active] = current + fractions.min() * (target - current)
            leaving = np.flatnonzero(active)[fractions.argmin()]
            mu[leaving] = 0.0
            active[leaving] = False
        shortfall = np.where(active, 0.0, first_shortfall - rows @ (inverse @ (mu @ rows)))
    return mu


def _solve_semidefinite(matrix: np.ndarray, right_side: np.ndarray) -> np.ndarray:
    """Return the x with `matrix @ x = right_side`, for a positive semidefinite matrix.

    If the equations contradict each other, x has huge elements of both signs. In `multipliers` that
    makes one of the conditions leave the active set.
    """
    inverse = negative_inverse(-matrix)
    if inverse is not None:
        return inverse @ right_side
    scale = 1 / np.sqrt(np.where(matrix.diagonal() > _ZERO_DIAGONAL, matrix.diagonal(), np.inf))
    values, vectors = np.linalg.eigh(matrix * scale * scale[:, None])
    return scale * (vectors @ ((scale * right_side) @ vectors / np.maximum(values, _LEAST_DUAL_EIGENVALUE)))
