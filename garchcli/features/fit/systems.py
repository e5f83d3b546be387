"""Fitting several series at once. The options of each kind of model follow from its class."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from garchcli.estimation.fit import Fit
from garchcli.estimation.settings import METHODS, SECOND_STEPS, Settings
from garchcli.features.common.dataset import Dataset
from garchcli.features.common.model_options import DIST, DISTRIBUTION_SYNONYMS, VCE
from garchcli.features.fit.equations import parse_equations
from garchcli.features.fit.fit import fit_specification
from garchcli.features.fit.options import FitOptions
from garchcli.models.distributions import DISTRIBUTIONS
from garchcli.models.distributions.base import SphericalDistribution
from garchcli.models.model import Model
from garchcli.models.registry import model_class
from garchcli.models.specification import EXTENDING_FIELDS, FAMILIES, SPILLOVERS, Specification
from garchcli.notices import note
from garchcli.options import LEFT_TO_THE_MODEL, Data, option, unchecked

# The summaries stand here so that `garch --help` imports no model. A kind without one gets its title.
_SUMMARIES = {
    "ccc": "Fit constant conditional correlations.",
    "dcc": "Fit dynamic conditional correlations.",
    "vcc": "Fit varying conditional correlations.",
    "bekk": "Fit a BEKK model of variances and covariances.",
    "dvech": "Fit a diagonal vech model of variances and covariances.",
    "cholesky": "Fit Cholesky GARCH, with its conditional betas.",
    "copula": "Fit a copula, with its own distribution for each series.",
}
_OPTIONS_OF_MARGINS = (
    "model",
    "arch",
    "het",
    "het_form",
    "truncation",
    "midas",
    "midas_period",
    "midas_lags",
)


class SystemOptions(FitOptions, heading="Model"):
    type: str | None = None  # an option only where the model has types
    asymmetric: bool = option(
        "Add the term D n n' D' to the covariance, where n holds the negative shocks.", False
    )
    spillover: str | None = option(
        "Let each variance depend on the other series' shocks (arch), or on their variances too (both).",
        choices=SPILLOVERS,
    )
    dist: str = DIST._replace(  # in Python, the model itself refuses a univariate distribution, and says why
        choices=[
            *(
                name
                for name, distribution in DISTRIBUTIONS.items()
                if isinstance(distribution, SphericalDistribution)
            ),
            *DISTRIBUTION_SYNONYMS,
        ]
    )
    margin_dist: str = DIST._replace(
        help="The distribution of each series in the first step of `--method twostep`."
    )
    family: str = option(
        "The copula. Only the t copula has tail dependence, so that extreme returns tend to come together.",
        "t",
        choices=FAMILIES,
    )
    dynamic: bool = option("Let the copula's correlations change over time, as in DCC.", False)
    betas: str = option(
        "Whether the conditional betas are constant, or change over time.",
        "constant",
        choices=("constant", "dynamic"),
    )
    vce: str = VCE._replace(choices=("oim", "opg", "robust", "hac", "none"), parse=unchecked)
    shrink: bool = option(
        "Shrink the correlation matrix, which helps with hundreds of series. It needs `--method twostep`.",
        False,
    )
    second_step: str | None = option(
        "The likelihood that the second step of `--method twostep` maximises: that of all the series (full), "
        "or that of pairs of series (composite), which is much faster.",
        choices=SECOND_STEPS,
        default_text="full for up to 10 series",
    )

    @cached_property
    def settings(self) -> Settings:
        return replace(super().settings, method=self.method, shrink=self.shrink, second_step=self.second_step)


@cache
def system_options(kind: str) -> type[SystemOptions]:
    """Return the class of options for this kind of model, without those that it has no use for."""
    model = model_class(kind)

    class KindOptions(SystemOptions, heading="Model"):
        not_applicable = dict.fromkeys(_options_without_use(model), LEFT_TO_THE_MODEL)
        if model.types:
            type: str = option("The form of the model.", model.types[0], choices=model.types)
        if model.has_copula:
            dist: str = DIST._replace(help="The distribution of each series' errors.")
            method: str = option("A copula is always estimated in two steps.", "twostep", choices=METHODS)
            vce: str = VCE._replace(
                help="Whether to compute robust standard errors, or none.",
                default="robust",
                choices=("robust", "none"),
                parse=unchecked,
            )

    return KindOptions


def summary(kind: str) -> str:
    return _SUMMARIES.get(kind) or f"Fit the model: {getattr(model_class(kind), 'title', kind)}."


def _options_without_use(model: type[Model]) -> list[str]:
    names = ["regimes", "measure", *(name for name in EXTENDING_FIELDS if name not in model.extensions)]
    if not model.has_arma:
        names += ["ar", "ma", "in_mean"]
    if not model.has_margins:
        names += [*_OPTIONS_OF_MARGINS, "unbounded"]
    if not model.has_margins and len(model.orders) < 2:
        names.append("garch")
    if not model.has_two_steps:
        names += ["method", "shrink", "second_step", "margin_dist"]
    if model.has_copula:
        names += ["method", "shrink", "second_step", "constraint"]
    return names


def fit_system(
    kind: str, data: Data, equations: Sequence[str | Sequence[str]], options: SystemOptions
) -> Fit:
    if options.spec is not None:
        from garchcli.features.fit.refit import fit_again

        return fit_again(data, _listed(equations), options, kind)
    dataset, spec = system_specification(kind, data, equations, options)
    fit = fit_specification(dataset, spec, options)
    pure_arch = [equation.series.name for equation in spec.equations if equation.arch and not equation.garch]
    if pure_arch and "garch" not in options.given:
        text = f"as in Stata, arch() without garch() leaves {', '.join(pure_arch)} with no GARCH term"
        fit.notices.append(note("no_garch_term", text, "For a GARCH term, add garch(1) to the equation."))
    return fit


def _listed(texts: Sequence[str | Sequence[str]]) -> list[Any]:
    """Return the equations as one flat list, though some may be given as lists."""
    return [text for item in texts for text in (item if isinstance(item, list | tuple) else [item])]


def system_specification(
    kind: str, data: Data, texts: Sequence[str | Sequence[str]], options: SystemOptions
) -> tuple[Dataset, Specification]:
    """Return the opened data and the specification of these equations, or by default of every series."""
    dataset = Dataset.for_model(data, _listed(texts), options)
    if options.by is not None:
        dataset = dataset.widened()
    equations = tuple(
        options.completed(equation)
        for text in dataset.names or dataset.every_candidate()
        for equation in parse_equations(str(text), dataset, options)
    )
    form = None if options.type == model_class(kind).unnamed_type else options.type
    spec = Specification(kind, equations, options.dist, options.presample, form)
    return dataset, replace(
        spec,
        asymmetric=options.asymmetric,
        spillover=options.spillover,
        margin_dist=None if options.margin_dist == "normal" else options.margin_dist,
        family=options.family if model_class(kind).has_copula else None,
        dynamic=options.dynamic,
        betas=None if options.betas == "constant" else options.betas,
    )
