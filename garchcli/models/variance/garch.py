"""GARCH (Bollerslev 1986), and integrated GARCH (Engle and Bollerslev 1986).

    h_t = ω + Σ α_i e²_{t−i} + Σ β_j h_{t−j}

Integrated GARCH holds Σα + Σβ at 1.
"""

from garchcli.models.jet import Scalar
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import ALPHA
from garchcli.models.variance.shared.base import SearchHints
from garchcli.models.variance.shared.power import PowerHints, PowerModel

# IGARCH's start with a long memory: a share of the typical α, and an ω as a share of the variance.
_LONG_MEMORY_ALPHA_SHARE = 0.3
_LONG_MEMORY_OMEGA_SHARE = 0.003


class Garch(PowerModel):
    formulas: tuple[str, ...] = (
        r"h_t = \omega + \sum_i \alpha_i \varepsilon_{t-i}^2 + \sum_j \beta_j h_{t-j}",
    )
    source = "Bollerslev (1986)"
    arch_terms = (Parameter("", "arch", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=ALPHA),)
    presample_shock_is_positive = True
    fused = "linear"

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on a positive and on a negative shock, which are both α."""
        (alpha,) = arch_terms
        return alpha, alpha


class Igarch(Garch):
    formulas = (*Garch.formulas, r"\sum_i \alpha_i + \sum_j \beta_j = 1")
    source = "Engle and Bollerslev (1986)"
    integrated = True
    holds_persistence = True

    def search_hints(self) -> SearchHints:
        return IgarchHints(self)


class IgarchHints(PowerHints):
    def other_starts(self, variance: float, alphas: list[float], betas: list[float]) -> list[list[float]]:
        """Return a start with small α and Σα + Σβ = 1.

        GARCH's starts lose such a long memory when they are moved onto that restriction.
        """
        alpha_share = _LONG_MEMORY_ALPHA_SHARE if betas else 1.0
        arch_by_lag = [[alpha_share * alpha] for alpha in alphas]
        beta_factor = (1 - alpha_share * sum(alphas)) / sum(betas) if betas else 0.0
        omega = _LONG_MEMORY_OMEGA_SHARE * variance
        return [self.model.assemble(omega, arch_by_lag, [beta_factor * beta for beta in betas])]
