"""Nyblom's (1989) test that the parameters are constant, against their following a random walk.

With g_t the scores of period t less their mean, S_t = g_1 + … + g_t and V = Σ g_t g_t′, the statistic is

    L = Σ_t S_t′ V⁻¹ S_t / T.

That of one parameter uses its own scores alone. At an interior maximum the mean of the scores is zero anyway.
"""

from typing import NamedTuple

import numpy as np

from garchcli.data import Sample
from garchcli.estimation.covariance import FIXED, ON_BOUND, UNIDENTIFIED
from garchcli.estimation.fit import Fit

_MOST_PARAMETERS = 60
_OBSERVATIONS_PER_PARAMETER = 10  # with fewer, the limiting distribution is a poor guide
_SINGULAR_EIGENVALUE = 1e-10  # of the scores' correlation matrix

# The numerical inversion of the characteristic function. With these, a p-value is right to about 10⁻¹⁰.
_TAIL_REACH = 10.0  # beyond the statistic and the mean, where the distribution has no probability left
_LARGEST_FREQUENCY = 3000.0


class StabilityTest(NamedTuple):
    statistic: float
    df: int  # the number of parameters

    @property
    def p(self) -> float:
        return _tail_probability(self.statistic, self.df)


class Stability(NamedTuple):
    joint: StabilityTest
    by_parameter: dict[str, StabilityTest]


def nyblom(fit: Fit, sample: Sample) -> Stability | None:
    """Return the tests of the parameters that are free to move, or None if they cannot be made.

    They need a maximum of the joint likelihood, and few parameters for the length of the sample.
    """
    is_held = [fit.marks.get(index) in (FIXED, ON_BOUND, UNIDENTIFIED) for index in range(len(fit.theta))]
    free = np.flatnonzero(np.logical_not(is_held))
    most = min(_MOST_PARAMETERS, sample.nobs // _OBSERVATIONS_PER_PARAMETER)
    if fit.settings.method != "joint" or not 0 < len(free) <= most:
        return None
    point = fit.model.likelihood(sample.y, sample.regressors).at(fit.theta)
    if not np.isfinite(point.value):
        return None
    scores = point.scores()[:, free]
    scores = scores - scores.mean(axis=0)
    lengths = np.linalg.norm(scores, axis=0)
    varies = np.isfinite(lengths) & (lengths > 0)
    if not varies.any():
        return None
    scores = scores[:, varies] / lengths[varies]  # each V_kk is then 1
    sums = scores.cumsum(axis=0)
    names = [fit.model.names[index] for index in free[varies]]
    individual = (sums**2).mean(axis=0).tolist()

    eigenvalues, eigenvectors = np.linalg.eigh(scores.T @ scores)
    is_kept = eigenvalues > _SINGULAR_EIGENVALUE
    joint = ((sums @ eigenvectors[:, is_kept]) ** 2 / eigenvalues[is_kept]).sum() / len(sums)
    return Stability(
        StabilityTest(float(joint), df=int(is_kept.sum())),
        {name: StabilityTest(statistic, df=1) for name, statistic in zip(names, individual, strict=True)},
    )


def _tail_probability(x: float, df: int) -> float:
    """Return P(L > x) in the limit, where L integrates the square of a Brownian bridge in df dimensions.

    The characteristic function of L is (w / sin w)^(df/2), with w = √(2it). Gil-Pelaez's formula inverts it.
    """
    step = 2 * np.pi / (x + df / 6 + _TAIL_REACH)
    multiples = np.arange(0.5, _LARGEST_FREQUENCY / step)
    t = step * multiples
    w = (1 + 1j) * np.sqrt(t)
    log_sine = np.log(0.5j) - 1j * w + np.log(1 - np.exp(2j * w))  # in this form, it is continuous in t
    terms = np.exp(df / 2 * (np.log(w) - log_sine) - 1j * t * x).imag / multiples
    return float(np.clip(0.5 + terms.sum() / np.pi, 0, 1))
