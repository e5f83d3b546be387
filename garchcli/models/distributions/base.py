"""What a distribution of the standardised residual z must give, and what follows by quadrature."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from garchcli.models.jet import Scalar, with_numerical_derivatives
from garchcli.models.parameters import Parameter

Shape: TypeAlias = Sequence[float]  # the distribution's parameters, such as the degrees of freedom
Generators: TypeAlias = Sequence["np.random.Generator"]  # quoted, since NumPy is slow to import `random`

# The double-exponential rule of Takahasi and Mori, for an integral over (0, ∞). Its nodes are fixed, so a
# moment is a smooth function of the shape, as the optimiser needs; adaptive quadrature is not.
_GRID_STEP = 1 / 32
_GRID_END = 5.0  # which puts the outermost nodes near 1e-51 and 1e51
_GRID = np.arange(-_GRID_END, _GRID_END + _GRID_STEP, _GRID_STEP)
_HALF_LINE_NODES = np.exp(math.pi / 2 * np.sinh(_GRID))
_HALF_LINE_WEIGHTS = _HALF_LINE_NODES * math.pi / 2 * np.cosh(_GRID) * _GRID_STEP

_STREAM_COUNT = 3

SMALLEST_PROBABILITY = 1e-100  # down to this, distribution functions and quantiles keep all their digits


class _LazyGenerators(Sequence["np.random.Generator"]):
    """Random streams that are seeded when first used, since that is slow and most models need only one."""

    def __init__(self, seed: int, key: tuple[int, ...]) -> None:
        self._seed = seed
        self._key = key
        self._streams: list[np.random.Generator | None] = [None] * _STREAM_COUNT

    def __len__(self) -> int:
        return _STREAM_COUNT

    def __getitem__(self, index: int) -> "np.random.Generator":  # type: ignore[override]
        number = range(_STREAM_COUNT)[index]
        stream = self._streams[number]
        if stream is None:
            seed = np.random.SeedSequence(self._seed, spawn_key=(*self._key, number))
            stream = self._streams[number] = np.random.default_rng(seed)
        return stream


def generators(seed: int, *key: int) -> Generators:
    """Return three random streams: two for drawing z, and one for a model's hidden shocks.

    Different keys give independent streams from the same seed.
    """
    return _LazyGenerators(seed, key)


class Derivatives(NamedTuple):
    """The derivatives of a log density in T periods, by its argument x and its m shape parameters η."""

    first_derivative: np.ndarray  # ∂/∂x, (T,)
    second_derivative: np.ndarray  # ∂²/∂x², (T,)
    scores: np.ndarray  # ∂/∂η, (m, T)
    cross: np.ndarray  # ∂²/∂η∂x, (m, T)
    curvature: np.ndarray  # ∂²/∂η², summed over the periods, (m, m)

    @classmethod
    def without_shape(cls, first_derivative: np.ndarray, second_derivative: np.ndarray) -> "Derivatives":
        """Return the derivatives of a log density that has no shape parameters."""
        no_rows = np.empty((0, len(first_derivative)))
        return cls(first_derivative, second_derivative, no_rows, no_rows, np.empty((0, 0)))


class Distribution(ABC):
    """A distribution of z, with mean 0 and variance 1."""

    title: str
    parameters: tuple[Parameter, ...] = ()
    start: tuple[float, ...] = ()  # the starting values of the parameters
    symmetric = True
    kinked = False  # the density has a corner or a cusp at its mode
    tolerated_kurtosis = 8.0  # of z; beyond it, outliers can give the likelihood several maxima

    @abstractmethod
    def log_density(self, z: np.ndarray, shape: Shape) -> np.ndarray: ...

    @abstractmethod
    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        """Return the derivatives of the log density, by z and by the shape."""

    @abstractmethod
    def cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, p: np.ndarray | float, shape: Shape) -> np.ndarray: ...

    @abstractmethod
    def sample(self, generators: Generators, size: tuple[int, ...], shape: Shape) -> np.ndarray:
        """Return random draws of z.

        Each kind of random number has one of the first two generators to itself, so that drawing
        in blocks gives the same values as drawing all at once.
        """

    def mirrored(self, shape: Shape) -> Shape:
        """Return the shape of the distribution of −z: the same, with any parameter `skew` negated."""
        pairs = zip(self.parameters, shape, strict=True)
        return [-value if parameter.term == "skew" else value for parameter, value in pairs]

    def log_cdf(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        """Return ln F(z) for a vector z, even where F(z) underflows.

        There it is ln f(z) + ln ∫ f(z − x)/f(z) dx over x > 0, by quadrature.
        """
        probability = self.cdf(z, shape)
        log_probability = np.log(np.maximum(probability, SMALLEST_PROBABILITY))
        is_remote = probability < SMALLEST_PROBABILITY
        if is_remote.any():
            remote = z[is_remote, None]
            log_density = self.log_density(remote, shape)
            decay_length = 1 / self.derivatives(z[is_remote], shape).first_derivative[:, None]
            with np.errstate(over="ignore"):
                ratios = np.exp(
                    self.log_density(remote - decay_length * _HALF_LINE_NODES, shape) - log_density
                )
            log_probability[is_remote] = log_density[:, 0] + np.log(
                decay_length * ratios @ _HALF_LINE_WEIGHTS
            )
        return log_probability

    def moment_limit(self, shape: Shape) -> float:
        """Return the bound on p below which E|z|^p is finite."""
        return math.inf

    def exponential_limit(self, shape: Shape) -> float:
        """Return the bound on c > 0 below which E exp(c |z|) is finite."""
        return math.inf if self.moment_limit(shape) == math.inf else 0.0

    def quadratic_limit(self, shape: Shape) -> float:
        """Return the bound on c > 0 below which E exp(c z²) is finite."""
        return 0.0

    def has_spike(self, shape: Shape) -> bool:
        """Return whether the density has an infinite derivative at z = 0."""
        return False

    def mode(self, shape: Sequence[Scalar]) -> Scalar:
        return 0.0

    def nodes(self, shape: Shape, upper: float = math.inf) -> tuple[np.ndarray, np.ndarray]:
        """Return points z_i and probabilities p_i such that E[g(z); z < upper] = Σ p_i g(z_i).

        The range is split at 0 and at the mode, since g or the density may have a corner there.
        """
        splits = sorted({min(split, upper) for split in (0.0, self.mode(shape), upper)} - {math.inf})
        points = [splits[0] - _HALF_LINE_NODES]
        weights = [_HALF_LINE_WEIGHTS]
        for left, right in pairwise(splits):
            # x/(1 + x) maps the half line onto a finite piece. Floating point is finest at the end nearer 0.
            near, far = (left, right) if abs(left) < abs(right) else (right, left)
            points.append(near + (far - near) * _HALF_LINE_NODES / (1 + _HALF_LINE_NODES))
            weights.append((right - left) * _HALF_LINE_WEIGHTS / (1 + _HALF_LINE_NODES) ** 2)
        if upper == math.inf:
            points.append(splits[-1] + _HALF_LINE_NODES)
            weights.append(_HALF_LINE_WEIGHTS)
        z = np.concatenate(points)
        with np.errstate(over="ignore"):
            probabilities = np.concatenate(weights) * np.exp(self.log_density(z, shape))
        is_positive = probabilities > 0
        return z[is_positive], probabilities[is_positive]

    def tail_mean(self, p: float, shape: Shape) -> float:
        """Return the mean of z, given that z is below its p-quantile."""
        z, probabilities = self.nodes(shape, upper=float(self.quantile(p, shape)))
        return float(z @ probabilities) / p

    def half_moments(self, power: Scalar, shape: Sequence[Scalar]) -> Sequence[Scalar]:
        """Return E[|z|^power; z > 0] and E[|z|^power; z < 0], as floats or jets."""
        if float(power) >= self.moment_limit([float(value) for value in shape]):
            return math.inf, math.inf
        if self.symmetric:
            half = 0.5 if power == 2 else 0.5 * self.absolute_moment(power, shape)
            return half, half
        return with_numerical_derivatives(self._half_moments_by_quadrature, power, *shape)

    def absolute_moment(self, power: Scalar, shape: Sequence[Scalar]) -> Scalar:
        """Return E|z|^power, for a power at which it is finite."""
        return sum(with_numerical_derivatives(self._half_moments_by_quadrature, power, *shape))

    def _half_moments_by_quadrature(self, power: float, *shape: float) -> tuple[float, float]:
        """Return E[|z|^power; z > 0] and E[|z|^power; z < 0]."""
        z, probabilities = self.nodes(shape)
        terms = np.exp(power * np.log(np.abs(z)) + np.log(probabilities))  # |z|^power alone could overflow
        positive = terms[z > 0].sum()
        negative = terms[z < 0].sum()
        # The variance is known to be 1, even if the tails reach beyond the nodes.
        total = positive + negative if power == 2 else 1.0
        return positive / total, negative / total


class SphericalDistribution(Distribution):
    """A distribution of any dimension, whose density depends on z only through q = z′z."""

    @abstractmethod
    def log_radial(self, q: np.ndarray, dimension: int, shape: Shape) -> np.ndarray:
        """Return the log density of vectors z whose squared lengths are q."""

    @abstractmethod
    def radial_derivatives(self, q: np.ndarray, dimension: int, shape: Shape) -> Derivatives:
        """Return the derivatives of the log density, by q = z′z and by the shape."""

    def log_density(self, z: np.ndarray, shape: Shape) -> np.ndarray:
        return self.log_radial(z * z, 1, shape)

    def derivatives(self, z: np.ndarray, shape: Shape) -> Derivatives:
        """Return the derivatives of the log density by z, from those by q = z² and the chain rule."""
        q = z * z
        dq_dz = 2 * z
        by_q = self.radial_derivatives(q, 1, shape)
        return Derivatives(
            first_derivative=by_q.first_derivative * dq_dz,
            second_derivative=2 * by_q.first_derivative + 4 * q * by_q.second_derivative,
            scores=by_q.scores,
            cross=by_q.cross * dq_dz,
            curvature=by_q.curvature,
        )
