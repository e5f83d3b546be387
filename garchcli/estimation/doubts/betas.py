"""Doubts about dynamic conditional betas: they may not move at all, or their recursion may be unstable."""

from collections.abc import Iterator

import numpy as np

from garchcli.estimation.covariance import FIXED
from garchcli.estimation.doubts.evidence import Evidence, short_listing
from garchcli.estimation.fit import Fit
from garchcli.models.model import Likelihood, MovingBeta
from garchcli.notices import Notice, doubt

# A constant beta passes this likelihood ratio in about 5 to 10% of samples, by simulation. It is far above
# the 3.84 of χ²(1), because the search also chooses the weight of the lagged beta (Davies 1977).
_WEAK_RATIO = 8.0
_TRIAL_SHIFT = 0.01  # of a constant beta, in the units of its two series


def constant_betas(fit: Fit, evidence: Evidence) -> list[MovingBeta]:
    """Return the betas for which a constant fits about as well, unless a constraint fixes their memory."""
    if not fit.converged or fit.search.held:  # another doubt then says more
        return []
    data = evidence.data
    likelihood = fit.model.likelihood(data.y, data.regressors)
    return [
        beta
        for beta in fit.model.moving_betas
        if fit.marks.get(beta.memory) != FIXED
        and 2 * (fit.loglik - _loglik_if_constant(likelihood, fit.theta, beta)) < _WEAK_RATIO
    ]


def _loglik_if_constant(likelihood: Likelihood, theta: np.ndarray, beta: MovingBeta) -> float:
    """Return the log likelihood with this beta at its best constant value, and all else as it is.

    The likelihood is nearly quadratic in that constant, so a parabola through three values finds it.
    """
    row, column = likelihood.model.parameters[beta.intercept].series
    constant = beta.with_dynamics(theta, 0.0, 0.0)
    shift = np.zeros(len(theta))
    shift[beta.intercept] = _TRIAL_SHIFT * likelihood.y[row].std() / likelihood.y[column].std()
    below, centre, above = (likelihood.at(constant + side * shift).value for side in (-1, 0, 1))
    second_difference = above + below - 2 * centre
    if not second_difference < 0:
        return max(below, centre, above)
    best_shift = -shift * (above - below) / (2 * second_difference)
    return max(centre, likelihood.at(constant + best_shift).value)


def constant_beta_doubt(fit: Fit, betas: list[MovingBeta]) -> Notice:
    text = (
        f"there is little sign of movement in {_in_words(betas)}: a constant fits about as well, so the "
        "intercept and the weight of the lagged beta are not identified"
    )
    all_are_constant = len(betas) == len(fit.model.moving_betas)
    remedy = "Use `--betas constant`." if all_are_constant else "Draw no conclusion from those estimates."
    return doubt("constant_beta", text, remedy)


def unstable_betas(evidence: Evidence) -> Iterator[Notice]:
    data = evidence.problem
    if data and (betas := evidence.model.unstable_betas(evidence.theta, data.y, data.regressors)):
        yield doubt(
            "unstable_beta",
            f"the recursion of {_in_words(betas)} is not stable: an error in the first beta grows over "
            "time, so the estimates are not valid, and on new data the betas can explode",
            "Use `--betas constant`, or a longer sample.",
        )


def _in_words(betas: list[MovingBeta]) -> str:
    noun = "beta" if len(betas) == 1 else "betas"
    return f"the {noun} of {short_listing(beta.pair for beta in betas)}"
