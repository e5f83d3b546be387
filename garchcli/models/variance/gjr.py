"""GJR-GARCH (Glosten, Jagannathan and Runkle 1993), in which a negative shock has the extra weight γ.

h_t = ω + Σ (α_i + γ_i [e_{t−i} < 0]) e²_{t−i} + Σ β_j h_{t−j}
"""

from garchcli.models.jet import Scalar
from garchcli.models.parameters import Parameter, Restriction, Role
from garchcli.models.symbols import ALPHA, GAMMA
from garchcli.models.variance.shared.base import SearchHints, nonnegative_sum
from garchcli.models.variance.shared.power import PowerHints, PowerModel


class Gjr(PowerModel):
    formulas = (
        r"h_t = \omega + \sum_i (\alpha_i + \gamma_i I(\varepsilon_{t-i} < 0)) \varepsilon_{t-i}^2"
        r" + \sum_j \beta_j h_{t-j}",
    )
    source = "Glosten, Jagannathan and Runkle (1993)"
    arch_terms = (
        Parameter("", "arch", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=ALPHA),
        Parameter("", "leverage", Role.ARCH_TERM, symbol=GAMMA),
    )
    presample_shock_is_positive = True
    fused = "linear"
    nests = ("garch",)

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on a positive and on a negative shock."""
        alpha, gamma = arch_terms
        return alpha, alpha + gamma

    def restrictions(self, *, unbounded: bool) -> list[Restriction]:
        """Return α + γ ≥ 0 for each lag, unless the signs are free."""
        if unbounded:
            return []
        indices_by_lag = self.arch_by_lag(range(self.arch_at.stop))
        return [nonnegative_sum(self, alpha_at, gamma_at) for alpha_at, gamma_at in indices_by_lag]

    def search_hints(self) -> SearchHints:
        return GjrHints(self)


class GjrHints(PowerHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        return alpha_and_gamma_like(alpha)

    def arch_terms_from_weights(self, power: float, positive: float, negative: float) -> tuple[float, ...]:
        """Return the α and γ that give these weights on a positive and on a negative shock."""
        return positive, negative - positive


def alpha_and_gamma_like(garch_alpha: float) -> tuple[float, float]:
    """Return an α and a moderate γ of GJR whose mean weight α + γ/2 is GARCH's α."""
    return 0.75 * garch_alpha, 0.5 * garch_alpha
