"""The models that a comparison sets against each other, and how they are told apart."""

from typing import NamedTuple

from garchcli.data import Sample
from garchcli.estimation.settings import Settings
from garchcli.features.common.grid import GridLabel
from garchcli.features.common.portfolio import Portfolio
from garchcli.features.common.titles import name_without_mean
from garchcli.models.registry import build_model
from garchcli.models.specification import Specification
from garchcli.notices import Notice


class Rival(NamedTuple):
    """A model in a comparison. Its `source` is the value of --spec that gave it, if any."""

    spec: Specification
    settings: Settings
    source: str | None = None

    @property
    def has_regressors(self) -> bool:
        return any(equation.x or equation.het for equation in self.spec.equations)

    @property
    def name(self) -> str:
        """A name such as "GJR(1,1) with t errors". The suffix -X stands for regressors."""
        model = build_model(self.spec)
        suffix = "-X" if self.has_regressors else ""
        name = f"{name_without_mean(model)}{suffix} with {model.distribution.title} errors"
        return name if self.source is None else f"{name} ({self.source})"

    @property
    def label(self) -> GridLabel:
        label = GridLabel.of(self.spec)
        model = self.spec.kind if len(self.spec.series) > 1 else label.model
        return label._replace(model=f"{model}-x" if self.has_regressors else model)


class Contest(NamedTuple):
    """The rivals, benchmark first, each with its sample. All have the same dates and the same series."""

    samples: dict[Rival, Sample]
    portfolio: Portfolio  # in the order of the first sample's series
    notices: list[Notice]

    @property
    def sample(self) -> Sample:
        return next(iter(self.samples.values()))
