"""The options of generalised Pareto tails, which `forecast`, `risk` and `backtest` share."""

from garchcli.options import Condition, Options, Range, option
from garchcli.prediction.extreme_tail import FEWEST_EXCEEDANCES, TailChoice


class TailOptions(Options, heading="Extreme tails"):
    tail: str | None = option(
        "With evt, fit a generalised Pareto tail to the standardised residuals (McNeil and Frey), and take "
        "VaR and ES from it.",
        choices=("evt",),
        applies=Condition(
            lambda options: not options.bootstrap,
            "it replaces the extreme residuals that `--bootstrap` would keep",
            "Use only one of the two.",
        ),
    )
    tail_size: int | None = option(
        "The number of residuals in the tail.",
        default_text="a tenth of them",
        within=Range(FEWEST_EXCEEDANCES),
        applies=Condition(lambda options: options.tail, "no tail is fitted", "Add `--tail evt`."),
    )

    @property
    def tail_choice(self) -> TailChoice | None:
        return TailChoice(self.tail_size) if self.tail else None
