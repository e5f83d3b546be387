"""The parameters of variances with spillovers, and the matrices that they form.

    h_t = ω + A e_{t−1}² + Γ n_{t−1}² + B h_{t−1},    n_t = min(e_t, 0)

h, e² and n² are vectors. Γ is diagonal, and is zero except in GJR margins. Each series' margin holds the
parameters of its row.
"""

from collections.abc import Sequence
from operator import add
from typing import NamedTuple, NoReturn

import numpy as np

from garchcli.models.jet import Jet, Scalar
from garchcli.models.margin.margin import Margin
from garchcli.models.multivariate.linear_algebra import Eigenvalue, spectral_radius
from garchcli.models.parameters import Legend, Parameter, Restriction
from garchcli.models.specification import Specification
from garchcli.models.variance.shared.base import VarianceModel

SOURCES = {"garch": "Ling and McAleer (2003)", "gjr": "McAleer, Hoti and Chan (2009)"}  # by --model

ARCH, LEVERAGE, GARCH = range(3)  # the places of A, Γ and B when they are stacked
# What A, Γ and B act on, as an expected share of h. For a symmetric distribution, E n² = h/2.
EXPECTED_SHARES = np.array([1.0, 0.5, 1.0])

_ZERO_WEIGHT = 1e-9  # a weight this small is zero except for rounding
_SMALLEST_SMOOTH_RADIUS = 1e-3  # the spectral radius has no derivative at 0, and is then far from its limit


class SpilloverVariance(VarianceModel):
    """One series' row of the variance equations. It holds parameters, and is run only with the other rows."""

    # The index in the margin's theta of each weight, by the series that it comes from.
    arch_from: dict[int, int]
    leverage_from: dict[int, int]
    garch_from: dict[int, int]

    def __init__(self, univariate: VarianceModel, spec: Specification) -> None:
        """Extend the `univariate` variance model by terms from the other series of `spec`."""
        self.univariate = univariate
        self.spec = spec
        self.source = SOURCES[univariate.equation.model]
        super().__init__(univariate.mean, spec.presample)

    @property
    def formulas(self) -> tuple[str, ...]:
        spillovers = r"\alpha_k \varepsilon_{k,t-1}^2"
        if self.spec.spillover == "both":
            spillovers = rf"({spillovers} + \beta_k h_{{k,t-1}})"
        (own_terms,) = self.univariate.formulas
        return (rf"{own_terms} + \sum_k {spillovers}",)

    @property
    def legend(self) -> Legend:
        return (("k", "each of the other series"),)

    def lay_out(self) -> None:
        """Append the parameters: the ARCH terms with any leverage term, the GARCH terms, and ω."""
        arch_terms = self.univariate.arch_terms  # α and, in GJR, γ
        has_leverage = len(arch_terms) > 1
        self.arch_at, self.arch_from = self._add_weights(arch_terms, with_spillovers=True)
        self.leverage_from = {self.mean.position: self.arch_at.start + 1} if has_leverage else {}
        garch_spills_over = self.spec.spillover == "both"
        self.garch_at, self.garch_from = self._add_weights(
            [self.garch_term], with_spillovers=garch_spills_over
        )
        self.omega_at = self.add_omega(self.block)

    def _add_weights(
        self, own_weights: Sequence[Parameter], *, with_spillovers: bool
    ) -> tuple[slice, dict[int, int]]:
        """Append the series' own weights and, with spillovers, one like the first from each other series.

        Return the place of them all, and the index of that first kind of weight for each source series.
        """
        position = self.mean.position
        names = [term.name for term in self.spec.series]
        others = [other for other in range(len(names)) if other != position] if with_spillovers else []
        template = own_weights[0]
        spillovers = [
            template._replace(
                term=f"{template.term}_{names[other]}",
                units=((position, 2.0), (other, -2.0)),
                symbol=template.symbol._replace(of=names[other]),
            )
            for other in others
        ]
        weights = [*own_weights, *spillovers]
        at = self.add([weight._replace(block=self.block, term=f"L1.{weight.term}") for weight in weights])
        index_by_source = {position: at.start}
        for index, other in enumerate(others, start=at.start + len(own_weights)):
            index_by_source[other] = index
        return at, index_by_source

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return α + γ ≥ 0 if there is a leverage term γ, unless negative weights are allowed."""
        if unbounded:
            return []
        arch = self.arch_at.start
        return [
            Restriction((arch, leverage), add, f"{self.name_at(arch)} + {self.name_at(leverage)} >= 0")
            for leverage in self.leverage_from.values()
        ]

    def has_no_arch_effect(self, theta: Sequence[float]) -> bool:
        """Return whether no shock reaches this variance, directly or through another series' variance."""
        garch_spillovers = theta[self.garch_at][1:]
        return all(abs(weight) < _ZERO_WEIGHT for weight in (*theta[self.arch_at], *garch_spillovers))

    def has_negative_weight(self, theta: Sequence[float]) -> bool:
        """Return whether any weight is negative, including α + γ, the weight of a negative shock."""
        leverage = sum(theta[index] for index in self.leverage_from.values())
        return theta[self.arch_at.start] + leverage < -_ZERO_WEIGHT or super().has_negative_weight(theta)

    def _cannot_run_alone(self, *arguments: object, **keywords: object) -> NoReturn:
        raise NotImplementedError("a variance with spillovers runs only with those of the other series")

    persistence = path = draw = long_run_state = _cannot_run_alone


class SpilloverMargin(Margin):
    variance: SpilloverVariance

    def __init__(self, spec: Specification, position: int) -> None:
        """Build the usual margin of the series at `position`, and replace its variance model."""
        equation = spec.equations[position]
        super().__init__(equation, position, f"_{equation.series.name}", spec.presample)
        self.variance = SpilloverVariance(self.variance, spec)
        self.parameters = self.mean.parameters + self.variance.parameters
        self.size = len(self.parameters)


class WeightLayout(NamedTuple):
    """Where the parameters stand in the matrices A, Γ and B. Each array has one entry for each weight."""

    parameter: np.ndarray  # its index in theta
    matrix: np.ndarray  # ARCH, LEVERAGE or GARCH
    row: np.ndarray  # the series whose variance it is in
    column: np.ndarray  # the series that it comes from

    @classmethod
    def from_margins(cls, margins: Sequence[tuple[SpilloverMargin, slice]]) -> "WeightLayout":
        """Return the layout for these margins, each given with the place of its parameters in theta."""
        entries = []
        for row, (margin, at) in enumerate(margins):
            variance = margin.variance
            sources = {ARCH: variance.arch_from, LEVERAGE: variance.leverage_from, GARCH: variance.garch_from}
            for matrix, index_by_source in sources.items():
                for column, index in index_by_source.items():
                    entries.append((at.start + index, matrix, row, column))
        return cls(*np.array(entries).T)

    def matrices(self, theta: np.ndarray) -> np.ndarray:
        """Return A, Γ and B, stacked as (3, N, N)."""
        count = self.row[-1] + 1
        weights = np.zeros((3, count, count))
        weights[self.matrix, self.row, self.column] = theta[self.parameter]
        return weights

    def transition(self, theta: np.ndarray) -> np.ndarray:
        """Return M = A + Γ/2 + B, for which E h_{t+1} = ω + M E h_t."""
        return np.tensordot(EXPECTED_SHARES, self.matrices(theta), 1)

    def persistence(self, weights: Sequence[Scalar]) -> Scalar:
        """Return the spectral radius |λ| of M = A + Γ/2 + B, from the weights in the order of this layout.

        If they are jets, each is an independent variable, and the result has derivatives. These come from
        dλ = l′ dM r and d²λ = 2 l′ dM S dM r (see `Eigenvalue`), since ln |λ| is the real part of ln λ.
        """
        theta = np.zeros(self.parameter.max() + 1)
        theta[self.parameter] = list(map(float, weights))
        if not isinstance(weights[0], Jet):
            return spectral_radius(self.transition(theta))
        values, vectors = np.linalg.eig(self.transition(theta))
        largest = Eigenvalue.select(values, vectors, np.abs(values).argmax())
        radius = float(abs(largest.value))
        if radius < _SMALLEST_SMOOTH_RADIUS:
            return radius

        shares = EXPECTED_SHARES[self.matrix]  # the change in its cell of M for a unit change in each weight
        left = shares * largest.left[self.row]
        right = largest.right[self.column]
        resolvent = largest.resolvent[self.column][:, self.row]
        log_gradient = left * right / largest.value
        half = left[:, None] * resolvent * (shares * right) / largest.value
        log_hessian = half + half.T - np.outer(log_gradient, log_gradient)
        log_radius = Jet(np.log(radius), log_gradient.real.copy(), log_hessian.real.copy())
        return log_radius.apply(radius, radius, radius)  # exp, whose value and derivatives are all |λ|
