"""The maximum of a quadratic, g′d − ½ d′M d, under linear conditions on d."""

from typing import NamedTuple

import numpy as np

# Eigenvalues of M, scaled to a unit diagonal: those within this of zero are flat directions.
FLAT = 1e-10


class Curvature:
    """M within the directions that keep the `held` rows at zero, made definite where it is not."""

    def __init__(self, matrix: np.ndarray, held: np.ndarray) -> None:
        diagonal = np.abs(matrix.diagonal())
        self.scale = 1 / np.sqrt(np.where(diagonal > 1e-200, diagonal, 1.0))
        scaled = matrix * self.scale * self.scale[:, None]
        self.corrections = np.empty((len(matrix), 0))  # the shortest moves that change each held row by 1
        projector = identity = np.eye(len(matrix))
        if len(held):
            rows = held * self.scale
            lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
            inverse = np.linalg.pinv(rows / lengths[:, None], rcond=1e-11) / lengths
            projector = identity - inverse @ rows
            projector[np.abs(projector) < 1e-14] = 0.0
            scaled = projector @ scaled @ projector + identity - projector
            self.corrections = inverse * self.scale[:, None]
        self.eigenvalues, vectors = np.linalg.eigh(scaled)
        self.vectors = projector @ vectors

    @property
    def is_peak(self) -> bool:
        """No direction curves upwards, beyond the error of a numerical Hessian."""
        return bool(self.eigenvalues[0] > -1e-6)

    def flat_parameters(self) -> np.ndarray:
        """A mask of those that move along a direction without downward curvature."""
        return (np.abs(self.vectors[:, self.eigenvalues < FLAT]) > 1e-3).any(axis=1)

    def inverse(self, *, skip_flat: bool = False) -> np.ndarray:
        sizes = np.maximum(np.abs(self.eigenvalues), FLAT)
        if skip_flat:
            sizes[self.eigenvalues < FLAT] = np.inf
        vectors = self.vectors * self.scale[:, None]
        return (vectors / sizes) @ vectors.T


class Solution(NamedTuple):
    step: np.ndarray
    gain: float
    curvature: Curvature


def solve(
    gradient: np.ndarray, matrix: np.ndarray, rows: np.ndarray, slack: np.ndarray, held: np.ndarray
) -> Solution:
    """Keep `rows @ d + slack` at zero where `held`, and at zero or more elsewhere."""
    curvature = Curvature(matrix, rows[held])
    inverse = curvature.inverse()
    repair = -curvature.corrections @ slack[held]
    pull = gradient - matrix @ repair
    free = ~held
    push = multipliers(repair + inverse @ pull, inverse, rows[free], slack[free]) @ rows[free]
    move = inverse @ (pull + push)
    # In the definite M, d′M d is (pull + push)′d.
    return Solution(repair + move, float(0.5 * (pull - push) @ move), curvature)


def multipliers(step: np.ndarray, inverse: np.ndarray, rows: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """The μ ≥ 0 with which `step + inverse @ rows′ μ` meets the inequalities at least cost.

    The dual is a non-negative least-squares problem; this is Lawson and Hanson's active-set method.
    """
    weights, working = np.zeros(len(rows)), np.zeros(len(rows), dtype=bool)
    shortfall = -(rows @ step + slack)
    for _ in range(3 * len(rows)):
        remaining = np.where(working, 0.0, shortfall - rows @ (inverse @ (weights @ rows)))
        if not remaining.max() > 1e-15:
            break
        working[remaining.argmax()] = True
        while working.any():
            active = rows[working]
            system = active @ inverse @ active.T
            scale = 1 / np.sqrt(np.maximum(system.diagonal(), 1e-200))
            target = (
                scale
                * np.linalg.lstsq(system * scale * scale[:, None], scale * shortfall[working], rcond=1e-13)[0]
            )
            current = weights[working]
            if (target >= 0).all():
                weights[working] = target
                break
            fractions = np.where(target < 0, current / np.maximum(current - target, 1e-300), np.inf)
            weights[working] = current + fractions.min() * (target - current)
            leaving = np.flatnonzero(working)[fractions.argmin()]
            weights[leaving], working[leaving] = 0.0, False
    return weights
