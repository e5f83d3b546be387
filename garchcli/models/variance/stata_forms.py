"""GJR, TGARCH and APARCH with the parameters of Stata's `arch` command. The processes are the same.

    h_t   = ω + Σ (arch_i + tarch_i [e_{t−i} > 0]) e²_{t−i} + Σ garch_j h_{t−j}
    s_t   = ω + Σ (abarch_i + atarch_i [e_{t−i} > 0]) |e_{t−i}| + Σ sdgarch_j s_{t−j}
    s_t^δ = ω + Σ aparch_i (|e_{t−i}| + aparch_e_i e_{t−i})^δ + Σ pgarch_j s_{t−j}^δ

Sources: Glosten, Jagannathan and Runkle (1993), Zakoïan (1994), and Ding, Granger and Engle (1993).
"""

from garchcli.models.jet import Scalar
from garchcli.models.parameters import Parameter, Role
from garchcli.models.symbols import ALPHA, BETA, GAMMA
from garchcli.models.variance.aparch import LEVERAGE, POWER, STARTING_LEVERAGE, Aparch, AparchHints
from garchcli.models.variance.shared.base import SearchHints
from garchcli.models.variance.shared.power import PowerHints, PowerModel
from garchcli.models.variance.tgarch import INVERSE_MEAN_SIZE

_NOT_COMPARED = "{} follows Stata's formula, but its recursion may start differently from Stata's"

# The start at which only positive shocks count. They are half of all shocks, so ω is (1 − tarch/2 − β) h.
_ONE_SIDED_TARCH = 0.1
_ONE_SIDED_BETA = 0.9

_GAMMA = GAMMA._replace(
    caveat="Its sign is Stata's, so it is negative if negative shocks raise the variance more."
)


def _nonnegative(term: str, role: Role = Role.ARCH_TERM) -> Parameter:
    symbol = BETA if role is Role.GARCH_TERM else ALPHA
    return Parameter("", term, role, lower=0.0, sign_only=True, symbol=symbol)


class _Threshold(PowerModel):
    """A model whose first ARCH term weighs every shock, and whose second is added for a positive one."""

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on a positive and on a negative shock."""
        on_every_shock, extra_on_positive = arch_terms
        return on_every_shock + extra_on_positive, on_every_shock


class StataGjr(_Threshold):
    formulas = (
        r"h_t = \omega + \sum_i (\alpha_i + \gamma_i I(\varepsilon_{t-i} > 0)) \varepsilon_{t-i}^2"
        r" + \sum_j \beta_j h_{t-j}",
    )
    source = "Glosten, Jagannathan and Runkle (1993)"
    arch_terms = (_nonnegative("arch"), Parameter("", "tarch", Role.ARCH_TERM, symbol=_GAMMA))
    presample_shock_is_positive = True
    nests = ("garch",)

    def search_hints(self) -> SearchHints:
        return StataGjrHints(self)


class StataTgarch(_Threshold):
    formulas = (
        r"\sigma_t = \omega + \sum_i (\alpha_i + \gamma_i I(\varepsilon_{t-i} > 0)) |\varepsilon_{t-i}|"
        r" + \sum_j \beta_j \sigma_{t-j}",
    )
    source = "Zakoïan (1994)"
    arch_terms = (_nonnegative("abarch"), Parameter("", "atarch", Role.ARCH_TERM, symbol=_GAMMA))
    garch_term = _nonnegative("sdgarch", Role.GARCH_TERM)
    power = 1.0
    stata_caveat = _NOT_COMPARED.format("abarch()")

    def search_hints(self) -> SearchHints:
        return StataTgarchHints(self)


class StataAparch(Aparch):
    formulas = (
        r"\sigma_t^\delta = \omega"
        r" + \sum_i \alpha_i (|\varepsilon_{t-i}| + \gamma_i \varepsilon_{t-i})^\delta"
        r" + \sum_j \beta_j \sigma_{t-j}^\delta",
    )
    arch_terms = (_nonnegative("aparch"), LEVERAGE._replace(term="aparch_e", symbol=_GAMMA))
    garch_term = _nonnegative("pgarch", Role.GARCH_TERM)
    extra_parameters = (POWER._replace(block="POWER"),)
    stata_caveat = _NOT_COMPARED.format("aparch()")

    def weights(self, power: Scalar, *arch_terms: Scalar) -> tuple[Scalar, Scalar]:
        """Return the weights on a positive and a negative shock. Stata's γ has the opposite sign to ours."""
        alpha, stata_gamma = arch_terms
        return super().weights(power, alpha, -stata_gamma)

    def search_hints(self) -> SearchHints:
        return StataAparchHints(self)


class _ThresholdHints(PowerHints):
    def arch_terms_from_weights(self, power: float, positive: float, negative: float) -> tuple[float, ...]:
        """Return the weight on every shock, and what a positive shock has in addition."""
        return negative, positive - negative


class StataGjrHints(_ThresholdHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        """Return an `arch` and a moderately negative `tarch`, whose mean weight is GARCH's α."""
        return 1.25 * alpha, -0.5 * alpha

    def remote_starts(self, variance: float) -> list[list[float]]:
        """Return a start at which only positive shocks count, as they must if `arch` is held at zero."""
        equation = self.model.equation
        arch_by_lag = [(0.0, _ONE_SIDED_TARCH / len(equation.arch)) for _ in equation.arch]
        betas = [_ONE_SIDED_BETA / len(equation.garch) for _ in equation.garch]
        omega = (1 - _ONE_SIDED_TARCH / 2 - sum(betas)) * variance
        return [self.model.assemble(omega, arch_by_lag, betas)]


class StataTgarchHints(_ThresholdHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        """Return an `abarch` that adds as much to the persistence as GARCH's α does, and no asymmetry."""
        return INVERSE_MEAN_SIZE * alpha, 0.0


class StataAparchHints(AparchHints):
    def arch_terms_like(self, alpha: float) -> tuple[float, ...]:
        return alpha, -STARTING_LEVERAGE

    def arch_terms_from_weights(self, power: float, positive: float, negative: float) -> tuple[float, ...]:
        """Return α and Stata's γ for these weights. Exchanging the two weights reverses the sign of γ."""
        return super().arch_terms_from_weights(power, positive=negative, negative=positive)
