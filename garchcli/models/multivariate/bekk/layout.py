"""BEKK's matrices, and where their cells stand in the parameter table.

    H_t = C C′ + A e_{t−1} e_{t−1}′ A′ + B H_{t−1} B′ + D n_{t−1} n_{t−1}′ D′,    n_t = min(e_t, 0)

Only the asymmetric model has D. A, B and D are called the dynamic matrices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from garchcli.kernels import linear_filters
from garchcli.models.model import Model
from garchcli.models.multivariate.covariance import CovarianceModel
from garchcli.models.parameters import Parameter, Role
from garchcli.models.specification import Specification
from garchcli.models.symbols import Symbol

# What A, B and D act on, as an expected share of H: E e e′ = H, and E n n′ is taken as H/2.
EXPECTED_SHARES = np.array([1.0, 1.0, 0.5])
_C = 0  # the place of C among the matrices
_SIMPLER_TYPE = {"full": "diagonal", "diagonal": "scalar"}


def transition_matrix(dynamic: np.ndarray) -> np.ndarray:
    """Return A ⊗ A + B ⊗ B + D ⊗ D/2, from A, B and any D stacked on the first axis.

    It takes the expected H, as a vector, from one period to the next.
    """
    weighted = dynamic * EXPECTED_SHARES[: len(dynamic), None, None]
    return np.einsum("mij,mkl->ikjl", weighted, dynamic).reshape(dynamic[0].size, -1)


def persistence_of(dynamic: np.ndarray) -> float:
    """Return the largest modulus of an eigenvalue of the `transition_matrix` of A, B and any D."""
    return float(np.abs(np.linalg.eigvals(transition_matrix(dynamic))).max())


class Coefficients(tuple[np.ndarray, ...]):
    """The matrices C, A and B and, in an asymmetric model, D. It is a tuple of three or four."""

    def __new__(cls, *given: np.ndarray) -> Coefficients:
        return super().__new__(cls, given)

    def __init__(self, c: np.ndarray, a: np.ndarray, b: np.ndarray, d: np.ndarray | None = None) -> None:
        self.c, self.a, self.b, self.d = c, a, b, d

    @property
    def dynamic(self) -> tuple[np.ndarray, ...]:
        """The matrices A, B and any D."""
        return self[1:]

    def step(
        self, products: np.ndarray, H: np.ndarray, negative_products: np.ndarray | None = None
    ) -> np.ndarray:
        """Return H_{t+1}, from the `products` e_t e_t′, from H_t and, if there is a D, from n_t n_t′."""
        symmetric = self.c @ self.c.T + self.a @ products @ self.a.T + self.b @ H @ self.b.T
        if self.d is None:
            return symmetric
        return symmetric + self.d @ negative_products @ self.d.T

    def run(self, e: np.ndarray, first: np.ndarray, is_negative: np.ndarray | None) -> np.ndarray:
        """Return every H_t as (N, N, T), from the residuals and from H_1 = `first`.

        `is_negative` marks the residuals that D acts on, if there is a D.
        """
        H = np.empty((len(e), *e.shape))
        H[..., 0] = first
        Ae = self.a @ e[:, :-1]
        np.multiply(Ae[:, None], Ae, out=H[..., 1:])
        if self.d is not None:
            Dn = self.d @ (e * is_negative)[:, :-1]
            H[..., 1:] += Dn[:, None] * Dn
        H[..., 1:] += (self.c @ self.c.T)[..., None]
        return self.add_garch_term(H)

    def add_garch_term(self, x: np.ndarray, *, backwards: bool = False) -> np.ndarray:
        """Run X_t += B X_{t−1} B′ over time in place, and return X. Backwards, it is X_t += B′ X_{t+1} B."""
        diagonal = self.b.diagonal()
        is_diagonal = np.count_nonzero(self.b) == np.count_nonzero(diagonal)
        if is_diagonal:  # each cell then has a scalar recursion, which is quicker
            linear_filters.filter_scalars(
                x.reshape(-1, x.shape[-1]), np.outer(diagonal, diagonal).ravel(), backwards
            )
        else:
            linear_filters.filter_matrices(
                x, np.ascontiguousarray(self.b.T if backwards else self.b), backwards
            )
        return x

    def transformed(self, M: np.ndarray) -> Coefficients:
        """Return the same model for the series M e, with C made lower triangular again.

        Any D then acts on M n. That is the negative part of the new series only if M is a permutation.
        """
        inverse = np.linalg.inv(M)
        upper = np.asarray(np.linalg.qr((M @ self.c).T, mode="r"))
        return Coefficients(upper.T, *(M @ matrix @ inverse for matrix in self.dynamic))

    def largest_eigenvalue(self) -> float:
        """Return the persistence: the spectral radius of A ⊗ A + B ⊗ B + D ⊗ D/2."""
        return persistence_of(np.array(self.dynamic))

    def fixed_point(self, constant: np.ndarray) -> np.ndarray:
        """Return the X that solves X = constant + A X A′ + B X B′ + D X D′/2, for one or many constants."""
        size = self.a.size
        transition = transition_matrix(np.array(self.dynamic))
        solutions = np.linalg.solve(np.eye(size) - transition, constant.reshape(-1, size).T)
        return solutions.T.reshape(constant.shape)


class BekkLayout(CovarianceModel):
    """BEKK's parameter table. One parameter fills one cell or, in a scalar model, a whole diagonal."""

    cells: tuple[np.ndarray, ...]  # for each filled cell: its matrix (0 for C), its row and its column
    cell_parameters: np.ndarray  # for each filled cell: the index in theta of its parameter

    persistence_label = "Largest eigenvalue of A(x)A + B(x)B"
    signs_are_free = True
    spillover_options = "`--type full`"

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        variant = f"asymmetric {spec.type}" if spec.asymmetric else str(spec.type)
        self.title = f"{variant.capitalize()} BEKK MGARCH model"

    @property
    def matrix_names(self) -> str:
        return "CABD" if self.spec.asymmetric else "CAB"

    def _add_matrices(self) -> None:
        """Append the parameters of C, A, B and any D to the table, and record the cells that they fill."""
        filled = []
        for matrix, name in enumerate(self.matrix_names):
            for cells in self._cells_by_parameter(name):
                index = self.add([self._parameter(name, cells)]).start
                filled += [(index, matrix, row, column) for row, column in cells]
        self.cell_parameters, matrix_indices, rows, columns = np.array(filled).T
        self.cells = matrix_indices, rows, columns

    def _cells_by_parameter(self, matrix_name: str) -> list[list[tuple[int, int]]]:
        """Return, for each parameter of this matrix, the (row, column) of the cells that it fills."""
        count = len(self.series)
        if matrix_name == "C":
            return [[(row, column)] for column in range(count) for row in range(column, count)]
        diagonal = [(index, index) for index in range(count)]
        by_type = {
            "full": [[(row, column)] for column in range(count) for row in range(count)],
            "diagonal": [[cell] for cell in diagonal],
            "scalar": [diagonal],
        }
        return by_type[str(self.spec.type)]

    def _parameter(self, matrix_name: str, cells: list[tuple[int, int]]) -> Parameter:
        """Return the table's row for the parameter that fills these cells of a matrix.

        To identify the signs, the diagonal of C and the first cell of each other matrix are at least 0.
        """
        row, column = cells[0]
        name = f"{matrix_name}({self.series[row]},{self.series[column]})" if len(cells) == 1 else matrix_name
        units = ((row, 1.0),) if matrix_name == "C" else ((row, 1.0), (column, -1.0))
        identifies_sign = row == column and (matrix_name == "C" or row == 0)
        lower = 0.0 if identifies_sign else -np.inf
        series = (row, column) if len(cells) == 1 else ()
        return Parameter(
            "",
            name,
            Role.DEPENDENCE,
            lower,
            units=units,
            sign_only=True,
            symbol=Symbol(matrix_name),
            series=series,
        )

    def parameters_of(self, matrix_name: str) -> list[int]:
        """Return the index in theta of the parameter in each filled cell of C, A, B or D."""
        matrix_indices, _, _ = self.cells
        return self.cell_parameters[matrix_indices == self.matrix_names.index(matrix_name)].tolist()

    def coefficients(self, theta: np.ndarray) -> Coefficients:
        count = len(self.series)
        stacked = np.zeros((len(self.matrix_names), count, count))
        stacked[self.cells] = theta[self.cell_parameters]
        return Coefficients(*stacked)

    def with_coefficients(self, theta: np.ndarray, coefficients: Sequence[np.ndarray]) -> np.ndarray:
        """Return a copy of theta that holds C, A, B and any D. If the model's D is not given, it is zero."""
        zero_d = np.zeros(coefficients[0].shape)
        theta = theta.copy()
        theta[self.cell_parameters] = np.array([*coefficients, zero_d])[self.cells]
        return theta

    @property
    def simpler(self) -> Specification | None:
        """The next simpler type: diagonal for full, scalar for diagonal, and None for scalar."""
        if self.spec.type not in _SIMPLER_TYPE:
            return None
        return replace(self.spec, type=_SIMPLER_TYPE[self.spec.type])

    def special_cases(self) -> list[Specification]:
        return [self.simpler] if self.simpler else []

    def adopt(self, other: Model, theta: np.ndarray) -> np.ndarray:
        """Return this model's parameters for the process of a nested or reordered BEKK."""
        assert isinstance(other, BekkLayout)
        coefficients = other.coefficients(theta)
        order = self.series_positions_in(other)
        if order != sorted(order):
            permutation = np.eye(len(order))[order]
            coefficients = coefficients.transformed(permutation)
        return self.with_coefficients(super().adopt(other, theta), coefficients)

    def spillovers(self) -> dict[tuple[int, int], list[int]]:
        """Return the indices of the parameters that pass volatility between series, by (source, target).

        A cell of A, B or D passes it from the series of its column to that of its row.
        """
        indices: dict[tuple[int, int], list[int]] = {}
        for index, matrix, row, column in np.column_stack([self.cell_parameters, *self.cells]).tolist():
            if matrix != _C and row != column:
                indices.setdefault((column, row), []).append(index)
        return indices

    def depends_on_order(self, index: int) -> bool:
        return index in self.parameters_of("C")
