"""Threshold GARCH (Zakoïan 1994), a recursion in the standard deviation s.

s_t = ω + Σ (α₊_i max(e_{t−i}, 0) + α₋_i max(−e_{t−i}, 0)) + Σ β_j s_{t−j}
"""

from garchcli.models.jet import Scalar
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import ALPHA_NEGATIVE, ALPHA_POSITIVE
from garchcli.models.variance.shared.base import SearchHints
from garchcli.models.variance.shared.power import PowerHints, PowerModel

INVERSE_MEAN_SIZE = 1.25  # about 1/E|z|


class Tgarch(PowerModel):
    formulas = (
        r"\sigma_t = \omega + \sum_i \alpha_i^+ \max(\varepsilon_{t-i}, 0)"
        r" + \sum_i \alpha_i^- \max(-\varepsilon_{t-i}, 0) + \sum_j \beta_j \sigma_{t-j}",
    )
    source = "Zakoïan (1994)"
    arch_terms = (
        Parameter("", "arch_pos", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=ALPHA_POSITIVE),
        Parameter("", "arch_neg", Role.ARCH_TERM, lower=0.0, sign_only=True, symbol=ALPHA_NEGATIVE),
    )
    power = 1.0
    fused = "absolute"

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on a positive and on a negative shock, which are the ARCH terms themselves."""
        positive, negative = arch_terms
        return positive, negative

    def from_options(self, alpha: float, gamma: float) -> tuple[float, ...]:
        """Return α₊ and α₋ for the options --alpha and --gamma, which mean what they do in GJR."""
        return alpha, alpha + gamma

    def search_hints(self) -> SearchHints:
        return TgarchHints(self)


class TgarchHints(PowerHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        """Return equal α₊ and α₋ that add as much to the persistence as GARCH's α does."""
        return INVERSE_MEAN_SIZE * alpha, INVERSE_MEAN_SIZE * alpha
