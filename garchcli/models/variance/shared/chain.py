"""The parameters of a Markov chain of two or three regimes, whose transition matrix is P.

Each regime has its probability of staying and, with three regimes, that of one of its two moves. The other
move has the remainder, so that each row of P sums to 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchcli.models.parameters import Parameter, ParameterTable, Restriction, Role
from garchcli.models.symbols import Symbol

_LARGEST_PROBABILITY = 1 - 1e-6  # a regime that is never left would make the stationary distribution singular


class _Cell(NamedTuple):
    """A cell of P that is a parameter."""

    row: int
    column: int
    remainder_column: int  # a move to a neighbouring regime, whose probability is seldom zero


_CELLS = {
    2: (_Cell(0, 0, 1), _Cell(1, 1, 0)),
    3: (_Cell(0, 0, 1), _Cell(0, 2, 1), _Cell(1, 1, 2), _Cell(1, 0, 2), _Cell(2, 2, 1), _Cell(2, 0, 1)),
}


class Chain:
    def __init__(self, table: ParameterTable, count: int, block: str) -> None:
        """Add the transition probabilities between `count` regimes to the table."""
        self.count = count
        self.table = table
        cells = _CELLS[count]
        moves = [f"{cell.row + 1}{cell.column + 1}" for cell in cells]
        probability = Parameter(block, "", Role.TRANSITION, lower=0.0, upper=_LARGEST_PROBABILITY)
        self.at = table.add(
            [probability._replace(term=f"p{move}", symbol=Symbol(f"p_{{{move}}}")) for move in moves]
        )
        # As the kernel takes them: a row for each parameter, with its index and then its cell.
        self.moves = np.column_stack([np.arange(self.at.start, self.at.stop), cells]).astype(np.intp)

    def matrix(self, theta: Sequence[float]) -> np.ndarray:
        """Return the transition matrix P, whose rows sum to 1."""
        _, rows, columns, remainder_columns = self.moves.T
        matrix = np.zeros((self.count, self.count))
        matrix[rows, columns] = theta[self.at]
        matrix[rows, remainder_columns] = 1 - matrix.sum(axis=1)[rows]
        return matrix

    def parameters_of(self, matrix: np.ndarray) -> np.ndarray:
        """Return the cells of a transition matrix that are parameters, in the order of the table."""
        _, rows, columns, _ = self.moves.T
        return matrix[rows, columns]

    def restrictions(self) -> list[Restriction]:
        """Return the restrictions that each row's two parameters sum to at most 1. Two regimes need none."""
        if self.count == 2:
            return []
        name_at = self.table.name_at
        return [
            Restriction(
                (stay, stay + 1), lambda p, q: 1 - p - q, f"{name_at(stay)} + {name_at(stay + 1)} <= 1"
            )
            for stay in range(self.at.start, self.at.stop, 2)
        ]

    def stationary_jacobian(self, matrix: np.ndarray, stationary: np.ndarray, size: int) -> np.ndarray:
        """Return the derivatives of the stationary distribution π by `size` parameters, a regime a row.

        They follow from dπ = π dP (I − P + 1)⁻¹, where 1 is a matrix of ones.
        """
        indices, rows, columns, remainder_columns = self.moves.T
        inverse = np.linalg.inv(np.eye(self.count) - matrix + 1)
        jacobian = np.zeros((self.count, size))
        jacobian[:, indices] = stationary[rows] * (inverse[columns] - inverse[remainder_columns]).T
        return jacobian


def stationary_distribution(matrix: np.ndarray) -> np.ndarray:
    """Return the probabilities π with π = π P. As they sum to 1, they solve π (I − P + 1) = 1."""
    return np.linalg.solve((np.eye(len(matrix)) - matrix + 1).T, np.ones(len(matrix)))
