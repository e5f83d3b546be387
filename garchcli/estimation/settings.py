"""How a model is estimated."""

from dataclasses import dataclass

from garchcli.errors import UsageError, check_choice

VCES = ("oim", "opg", "robust", "hac", "qml", "none")
METHODS = ("joint", "twostep")
SECOND_STEPS = ("full", "composite")
DEFAULT_MAXITER = 500
_LOWEST_LEVEL, _HIGHEST_LEVEL = 10, 99.99  # as in Stata; a level such as 0.95 was meant as a percentage


@dataclass(frozen=True)
class Settings:
    """Each field is the command-line option of the same name."""

    vce: str = "oim"
    level: float = 95.0
    stationary: bool = False
    unbounded: bool = False
    constraint: tuple[str, ...] = ()
    maxiter: int = DEFAULT_MAXITER
    method: str = "joint"
    shrink: bool = False
    second_step: str | None = None  # None leaves the choice to the number of series

    def __post_init__(self) -> None:
        check_choice("vce", self.vce, VCES)
        check_choice("method", self.method, METHODS)
        if self.shrink and self.method != "twostep":
            raise UsageError("`--shrink` works only with two-step estimation", "Add `--method twostep`.")
        if self.second_step is not None:
            check_choice("second-step", self.second_step, SECOND_STEPS)
            if self.method != "twostep":
                raise UsageError(
                    "`--second-step` works only with two-step estimation", "Add `--method twostep`."
                )
        if not _LOWEST_LEVEL <= self.level <= _HIGHEST_LEVEL:
            raise UsageError(
                f"`--level` is a percentage from {_LOWEST_LEVEL} to {_HIGHEST_LEVEL}, not {self.level:g}",
                "For 95% confidence intervals, use `--level 95`.",
            )
        if self.maxiter < 0:
            raise UsageError(f"`--maxiter` must be 0 or more, not {self.maxiter}")
