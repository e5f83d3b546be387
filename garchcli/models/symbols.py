"""The symbols of the parameters, as the models' `formulas` and the tables in documents write them.

Like terms of different models have the same symbol, and so share a row in a table.
"""

from typing import NamedTuple

from garchcli.data import Term


class Symbol(NamedTuple):
    """A parameter's symbol, with whatever tells it from others of the same letter."""

    latex: str = ""  # without dollar signs, and without the subscript of its `lag`
    lag: int = 0  # of an ARCH or GARCH term
    regime: int = 0
    of: Term | str = ""  # the regressor that it multiplies, or the other series that it comes from
    meaning: str = ""  # completes the sentence "SYMBOL is ...", if no equation shows the parameter
    caveat: str = ""  # a footnote, where the same symbol usually means something else


MU = Symbol(r"\mu")
RISK_PREMIUM = Symbol(r"\lambda")
MEAN_REGRESSOR = Symbol("b")
OMEGA = Symbol(r"\omega")
VARIANCE_REGRESSOR = Symbol("c")
ALPHA = Symbol(r"\alpha")
ALPHA_POSITIVE = Symbol(r"\alpha^+")
ALPHA_NEGATIVE = Symbol(r"\alpha^-")
GAMMA = Symbol(r"\gamma")
BETA = Symbol(r"\beta")
DELTA = Symbol(r"\delta")
PHI = Symbol(r"\phi")
RHO = Symbol(r"\rho")

# The order in which papers list these. Any other symbol follows them.
USUAL_ORDER = (MU, OMEGA, ALPHA, ALPHA_POSITIVE, ALPHA_NEGATIVE, GAMMA, BETA, DELTA)
