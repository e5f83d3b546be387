"""The likelihood of the commonest models, by the kernel that finds its value and derivatives in one pass."""

from functools import cached_property

import numpy as np

from garchcli.kernels.fused import FusedPass, pass_by_recursion
from garchcli.models.margin.margin import Filter, Margin
from garchcli.models.model import Model
from garchcli.models.objective import Evaluation, Kinks
from garchcli.models.specification import Regressors, Specification
from garchcli.models.univariate.likelihood import UnivariateEvaluation, UnivariateLikelihood


def can_fuse(spec: Specification, margin: Margin) -> bool:
    """Return whether the fused kernel covers this model of one series."""
    equation = margin.equation
    mean_is_at_most_a_constant = margin.mean.size == (1 if equation.constant else 0)
    return (
        margin.variance.fused in pass_by_recursion
        and equation.arch == (1,)
        and equation.garch in ((1,), ())
        and mean_is_at_most_a_constant
        and not equation.het
        and spec.dist in ("normal", "t")
        and spec.presample in ("sample", "stata", "backcast")
    )


def fused_pass(series: Filter, *, student: bool) -> FusedPass:
    """Return the kernel for a margin with its data, for t errors if `student` and otherwise normal ones."""
    variance = series.margin.variance
    return pass_by_recursion[variance.fused](
        series.y,
        backcast=series.backcast if series.start == "backcast" else 0.0,
        has_mean=series.mean.size > 0,
        asymmetric=len(variance.arch_terms) > 1,
        has_garch_term=bool(variance.equation.garch),
        student=student,
    )


class FusedLikelihood(UnivariateLikelihood):
    has_exact_hessian = True

    def __init__(self, model: Model, y: np.ndarray, regressors: Regressors) -> None:
        super().__init__(model, y, regressors)
        variance = self.filter.margin.variance
        self.cheap_value = variance.fused != "shifted"  # NAGARCH's search stops early at a known maximum
        self.kernel = fused_pass(self.filter, student=model.spec.dist == "t")
        self.embedding = variance.embedding(len(model.parameters))

    def at(self, theta: np.ndarray) -> Evaluation:
        return FusedEvaluation(self, theta)


class FusedEvaluation(Evaluation):
    gradient = hessian = np.empty(0)  # plain attributes, in place of the abstract properties

    def __init__(self, likelihood: FusedLikelihood, theta: np.ndarray) -> None:
        self.likelihood = likelihood
        self.theta = theta
        if likelihood.embedding is None:
            self._kernel_theta = theta
            self.value, self.gradient, self.hessian = likelihood.kernel.evaluate(theta)
        else:
            # The kernel's parameters are M θ + c, as when EWMA is run as a restricted GARCH.
            matrix, offset = likelihood.embedding
            self._kernel_theta = matrix.dot(theta) + offset
            self.value, gradient, hessian = likelihood.kernel.evaluate(self._kernel_theta)
            self.gradient = gradient.dot(matrix)
            self.hessian = matrix.T.dot(hessian).dot(matrix)

    @cached_property
    def _general_evaluation(self) -> UnivariateEvaluation:
        return UnivariateEvaluation(self.likelihood, self.theta)

    def scores(self) -> np.ndarray:
        """Return each period's gradient by the general recursion, since the kernel keeps only their sum."""
        return self._general_evaluation.scores()

    def kinks(self) -> list[Kinks]:
        """Return the residuals y − μ if the ARCH term has a corner at zero, as in TGARCH and EGARCH."""
        series = self.likelihood.filter
        if not series.margin.kinked:
            return []
        mu = self.theta[0]
        return [Kinks(residuals=series.y - mu, jacobian=-series.design, indices=np.zeros(1, dtype=int))]

    @cached_property
    def kurtosis(self) -> float:
        return self.likelihood.kernel.kurtosis(self._kernel_theta)
