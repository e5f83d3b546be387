"""Asymmetric power ARCH (Ding, Granger and Engle 1993), in which the power δ is estimated.

s_t^δ = ω + Σ α_i (|e_{t−i}| − γ_i e_{t−i})^δ + Σ β_j s_{t−j}^δ
"""

from garchcli.models.jet import Scalar
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import ALPHA, DELTA, GAMMA
from garchcli.models.variance.shared.base import SearchHints
from garchcli.models.variance.shared.power import PowerHints, PowerModel

# At γ = ±1, the weight (1 ∓ γ)^δ may have no derivative.
LEVERAGE = Parameter("", "leverage", Role.ARCH_TERM, lower=-0.999999, upper=0.999999, symbol=GAMMA)
POWER = Parameter("", "power", Role.POWER, lower=0.1, upper=8.0, symbol=DELTA)
STARTING_LEVERAGE = 0.1


class Aparch(PowerModel):
    formulas = (
        r"\sigma_t^\delta = \omega"
        r" + \sum_i \alpha_i (|\varepsilon_{t-i}| - \gamma_i \varepsilon_{t-i})^\delta"
        r" + \sum_j \beta_j \sigma_{t-j}^\delta",
    )
    source = "Ding, Granger and Engle (1993)"
    arch_terms = (Parameter("", "arch", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=ALPHA), LEVERAGE)
    extra_parameters = (POWER,)
    nests = ("gjr", "tgarch")

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on |e|^δ after a positive and after a negative shock."""
        alpha, gamma = arch_terms
        return alpha * (1 - gamma) ** power, alpha * (1 + gamma) ** power

    def search_hints(self) -> SearchHints:
        return AparchHints(self)


class AparchHints(PowerHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        return alpha, STARTING_LEVERAGE

    def arch_terms_from_weights(self, power: float, positive: float, negative: float) -> tuple[float, ...]:
        """Return the α and γ for which α (1 − γ)^δ and α (1 + γ)^δ are these two weights."""
        positive_root = max(positive, 0.0) ** (1 / power)
        negative_root = max(negative, 0.0) ** (1 / power)
        total = positive_root + negative_root
        gamma = (negative_root - positive_root) / total if total != 0 else 0.0
        return (total / 2) ** power, gamma
