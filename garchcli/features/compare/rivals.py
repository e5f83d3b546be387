"""The models that a comparison sets against each other, and how they are told apart."""

from typing import NamedTuple, TypeAlias

from garchcli.data import Sample
from garchcli.estimation.settings import Settings
from garchcli.features.common.grid import GridLabel
from garchcli.features.common.portfolio import Portfolio
from garchcli.features.common.titles import full_name, name_with_errors, name_without_mean
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification
from garchcli.notices import Notice


class FittedRival(NamedTuple):
    """A model with a likelihood. Its `source` is the value of --spec that gave it, if any."""

    spec: Specification
    settings: Settings
    source: str | None = None

    @property
    def has_regressors(self) -> bool:
        return any(equation.x or equation.het for equation in self.spec.equations)

    @property
    def name(self) -> str:
        """A name such as "AR(1)-GJR(1,1) with t errors"."""
        return self._with_source(name_with_errors(build_model(self.spec)))

    @property
    def short_name(self) -> str:
        """A name such as "AR(1)-GJR(1,1)-t"."""
        return self._with_source(full_name(build_model(self.spec)))

    @property
    def name_in_json(self) -> str:
        """The name without the mean, which scripts match on. The suffix -X stands for any regressors."""
        model = build_model(self.spec)
        suffix = "-X" if self.has_regressors else ""
        return self._with_source(
            f"{name_without_mean(model)}{suffix} with {model.error_distribution.title} errors"
        )

    def _with_source(self, name: str) -> str:
        return name if self.source is None else f"{name} ({self.source})"

    @property
    def label(self) -> GridLabel:
        label = GridLabel.of(self.spec)
        model = self.spec.kind if len(self.spec.series) > 1 else label.model
        return label._replace(model=f"{model}-x" if self.has_regressors else model)


class SimpleRival(NamedTuple):
    """The historical variance or HAR, which have no likelihood. `model` is the value of --model."""

    model: str
    name: str

    @property
    def source(self) -> None:
        return None

    @property
    def has_regressors(self) -> bool:
        return False

    @property
    def short_name(self) -> str:
        return self.name

    @property
    def name_in_json(self) -> str:
        return self.name

    @property
    def label(self) -> GridLabel:
        return GridLabel(self.model, arch="0", garch="0", dist="normal", ar="0", ma="0")


Rival: TypeAlias = FittedRival | SimpleRival


class Contest(NamedTuple):
    """The rivals, benchmark first, each with its sample. All have the same dates and the same series."""

    samples: dict[Rival, Sample]
    portfolio: Portfolio  # in the order of the first sample's series
    notices: list[Notice]

    @property
    def sample(self) -> Sample:
        return next(iter(self.samples.values()))
