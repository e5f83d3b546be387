"""The registry of models, by the `kind` of a specification.

Each class is named as "module:Class" and imported when it is first used, so that a command starts quickly.
No module that is named here may import this one.
"""

from collections import deque
from collections.abc import Callable
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

from garchcli.models.model import Model
from garchcli.models.specification import Specification

KINDS = {
    "univariate": "garchcli.models.univariate.model:Univariate",
    "ccc": "garchcli.models.multivariate.correlation.ccc:Ccc",
    "dcc": "garchcli.models.multivariate.correlation.dcc:Dcc",
    "vcc": "garchcli.models.multivariate.correlation.vcc:Vcc",
    "bekk": "garchcli.models.multivariate.bekk.model:Bekk",
    "dvech": "garchcli.models.multivariate.dvech:Dvech",
    "cholesky": "garchcli.models.multivariate.cholesky:Cholesky",
    "copula": "garchcli.models.multivariate.copula.model:Copula",
}
# The types that have a class of their own, by (kind, type).
_TYPES: dict[tuple[str, str | None], str] = {
    ("dcc", "asymmetric"): "garchcli.models.multivariate.correlation.asymmetric:AsymmetricDcc",
    ("dcc", "corrected"): "garchcli.models.multivariate.correlation.corrected:CorrectedDcc",
}
# The kinds that take ragged data, with the class that does.
RAGGED_KINDS = {
    "ccc": "garchcli.models.multivariate.ragged.model:RaggedCcc",
    "dcc": "garchcli.models.multivariate.ragged.model:RaggedDcc",
}
# The kinds and types that have a class of their own under the presample rule `stata`.
_WITH_STATA_START: dict[tuple[str, str | None], str] = {
    ("dcc", None): "garchcli.models.multivariate.correlation.stata_start:StataDcc",
}
_ASYMMETRIC_BEKK = "garchcli.models.multivariate.bekk.asymmetric:AsymmetricBekk"
_DYNAMIC_CHOLESKY = "garchcli.models.multivariate.dynamic_betas:DynamicCholesky"
_WITH_SPILLOVERS = "garchcli.models.multivariate.spillover.model:with_spillovers"


def system_kinds() -> list[str]:
    """Return the kinds of model for several series. Each is a command and a Python function."""
    return [kind for kind in KINDS if kind != "univariate"]


@cache
def model_class(kind: str, model_type: str | None = None) -> type[Model]:
    return _load(_TYPES.get((kind, model_type), KINDS[kind]))


def class_for(spec: Specification) -> type[Model]:
    """Return the class for a specification's kind, type and start, with any gaps or other extension."""
    if spec.gaps and spec.kind in RAGGED_KINDS:
        return _load(RAGGED_KINDS[spec.kind])
    base = model_class(spec.kind, spec.type)
    if spec.presample == "stata" and (spec.kind, spec.type) in _WITH_STATA_START:
        base = _load(_WITH_STATA_START[spec.kind, spec.type])
    if spec.asymmetric and "asymmetric" in base.extensions:
        return _load(_ASYMMETRIC_BEKK)
    if spec.betas and "betas" in base.extensions:
        return _load(_DYNAMIC_CHOLESKY)
    if spec.spillover and "spillover" in base.extensions:
        with_spillovers: Callable[[type[Model]], type[Model]] = _load(_WITH_SPILLOVERS)
        return with_spillovers(base)
    return base


# The latest request and its model. A fit asks many times over, and to hash a specification is slow.
_latest: deque[tuple[Specification, Model]] = deque(maxlen=1)


def build_model(spec: Specification) -> Model:
    """Return the model of a specification. Recently built models are reused."""
    if _latest:
        latest_spec, model = _latest[0]
        if latest_spec is spec:
            return model
    model = _build_univariate(spec) if len(spec.equations) == 1 else _build_system(spec)
    _latest.append((spec, model))
    return model


@lru_cache(maxsize=32)
def _build_univariate(spec: Specification) -> Model:
    return class_for(spec)(spec)


# Systems have a separate cache, so that a system's many margins do not push the system itself out.
@lru_cache(maxsize=16)
def _build_system(spec: Specification) -> Model:
    return class_for(spec)(spec)


def _load(location: str) -> Any:
    """Import and return the object that "module:name" refers to."""
    module, name = location.split(":")
    return getattr(import_module(module), name)
