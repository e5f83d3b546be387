"""Operations on matrices that the models of several series share."""

from typing import NamedTuple

import numpy as np

from garchcli.kernels.matrices import has_cholesky_factor

_LARGEST_FOR_KERNEL = 20  # rows; for so few, a call of LAPACK through NumPy costs more than the work
_NUMBERS_PER_BLOCK = 2_000_000  # 16 MB
_SAME_EIGENVALUE = 1e-9  # eigenvalues closer than this differ only by rounding


def time_blocks(length: int, dimension: int) -> list[slice]:
    """Split `length` periods into blocks whose (dimension × dimension) matrices fit easily in memory."""
    block_length = max(1, _NUMBERS_PER_BLOCK // dimension**2)
    return [slice(start, min(start + block_length, length)) for start in range(0, length, block_length)]


def unit_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Return covariance matrices, which are on the last two axes, scaled to correlation matrices."""
    sd = np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1))
    return matrices / (sd[..., :, None] * sd[..., None, :])


def cholesky_or_none(matrix: np.ndarray) -> np.ndarray | None:
    """Return the lower Cholesky factor, or None if the matrix is not positive definite."""
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


def is_positive_definite(matrix: np.ndarray) -> bool:
    if len(matrix) <= _LARGEST_FOR_KERNEL:
        return has_cholesky_factor(matrix)
    return cholesky_or_none(matrix) is not None


def spectral_radius(matrix: np.ndarray) -> float:
    """Return the largest modulus of an eigenvalue, or infinity if the matrix is not finite."""
    if not np.isfinite(matrix).all():
        return np.inf
    return float(np.abs(np.linalg.eigvals(matrix)).max())


class Eigenvalue(NamedTuple):
    """An eigenvalue λ of a matrix M, with what its derivatives need.

    They are dλ = l′ dM r and d²λ = l′ d²M r + 2 l′ dM S dM r.
    """

    value: complex
    left: np.ndarray  # the eigenvector l, scaled so that l′r = 1
    right: np.ndarray  # the eigenvector r
    resolvent: np.ndarray  # S, the inverse of λI − M on the space of the other eigenvectors

    @classmethod
    def select(cls, values: np.ndarray, vectors: np.ndarray, index: int) -> "Eigenvalue":
        """Return the eigenvalue at `index` of the decomposition that `np.linalg.eig` gives."""
        left_vectors = np.linalg.pinv(vectors)
        gaps = values[index] - values
        gaps = np.where(np.abs(gaps) > _SAME_EIGENVALUE, gaps, np.inf)  # λ itself drops out of S
        return cls(values[index], left_vectors[index], vectors[:, index], (vectors / gaps) @ left_vectors)
