"""A rare regime of huge values does not make the ordinary regime look collapsed."""

import numpy as np

from garchcli.models.margin.path import Mixture


def constant_mixture(probabilities, standard_deviations):
    periods = np.ones(100)
    return Mixture(np.outer(probabilities, periods), np.outer(standard_deviations, periods))


def test_the_regime_of_nearly_all_periods_has_not_collapsed():
    assert constant_mixture([0.995, 0.005], [1.0, 320.0]).collapsed() is None


def test_a_regime_of_ties_has_collapsed():
    assert constant_mixture([0.7, 0.3], [1.0, 0.001]).collapsed() == 1
    assert constant_mixture([0.8, 0.2], [0.001, 1.0]).collapsed() == 0
