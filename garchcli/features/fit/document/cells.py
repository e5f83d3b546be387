"""The numbers of a table of estimates, as cells."""

import math

from garchcli.estimation.covariance import NOT_ASKED
from garchcli.features.fit.document.content import Style, stars
from garchcli.features.fit.document.rows import Coefficient, Kind, Statistic
from garchcli.render.lines import number
from garchcli.render.table import Cell

_DECIMALS = 4  # of an estimate or a persistence, by default
_MOST_DECIMALS = 6  # a smaller estimate gets an exponent
_FEWEST_SIGNIFICANT_DIGITS = 2
_LIKELIHOOD_DECIMALS = 2  # by default
_FEWEST_DECIMALS_OF_A_SHARE = 3  # so that a persistence of 0.998 is not 1.00, nor a p-value of 0.004 zero


class Cells:
    """Writes numbers with `digits` decimals or, if that is None, with those that suit each kind."""

    def __init__(self, style: Style, digits: int | None) -> None:
        self._style = style
        self._digits = digits

    def main(self, value: Coefficient | Statistic | None) -> Cell:
        """Return an estimate with its stars, a statistic, or an empty cell."""
        if value is None:
            return Cell()
        if isinstance(value, Statistic):
            return Cell(self._statistic_text(value), value.value)
        estimate, parameter = value
        levels = self._style.star_levels if parameter.is_tested_against_zero else ()
        caveats = (parameter.symbol.caveat,) if parameter.symbol.caveat and self._style.has_symbols else ()
        return Cell(self._text(estimate.coef), estimate.coef, stars(estimate, levels), footnotes=caveats)

    def parenthesised(self, value: Coefficient | Statistic | None) -> Cell:
        """Return what stands under an estimate: the statistic that was chosen, or why there is none.

        A parameter that is not tested against zero has its standard error there, in brackets.
        """
        if not isinstance(value, Coefficient):
            return Cell()
        field = self._style.parentheses
        if field != "se" and not value.parameter.is_tested_against_zero:
            cell = self.of_field(value, "se")
            return cell._replace(text=f"[{cell.text}]") if cell.text else cell
        cell = self.of_field(value, "se" if value.estimate.status else field)
        return cell._replace(text=f"({cell.text})") if cell.text else cell

    def interval(self, value: Coefficient | Statistic | None) -> Cell:
        if not isinstance(value, Coefficient) or value.estimate.status:
            return Cell()
        low, high = (self.of_field(value, field).text for field in ("ci_low", "ci_high"))
        return Cell(f"[{low}, {high}]".replace("-", "−"))

    def of_field(self, value: Coefficient | Statistic | None, field: str) -> Cell:
        """Return one field of an estimate. In place of a missing standard error stands the reason."""
        if not isinstance(value, Coefficient):
            return Cell()
        estimate = value.estimate
        if estimate.status:
            return Cell(estimate.status if field == "se" and estimate.status != NOT_ASKED else "")
        if field in ("z", "p") and not value.parameter.is_tested_against_zero:
            return Cell()
        figure = getattr(estimate, field)
        if field == "p":
            return Cell(self._p_value_text(figure), figure)
        return Cell(number(figure, 2) if field == "z" else self._text(figure), figure)

    def _text(self, value: float) -> str:
        """Return an estimate. By default, a small one has as many decimals as its first two digits need."""
        if self._digits is not None:
            return number(value, self._digits)
        if value == 0 or not math.isfinite(value):
            return number(value, _DECIMALS)
        needed = _FEWEST_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value)))
        return f"{value:.2e}" if needed > _MOST_DECIMALS else number(value, max(needed, _DECIMALS))

    def _p_value_text(self, p: float) -> str:
        decimals = max(self._digits or 0, _FEWEST_DECIMALS_OF_A_SHARE)
        smallest = 10.0**-decimals
        return f"<{smallest:.{decimals}f}" if p < smallest else f"{p:.{decimals}f}"

    def _statistic_text(self, statistic: Statistic) -> str:
        value, digits = statistic.value, self._digits
        match statistic.kind:
            case Kind.COUNT:
                return f"{value:,}"
            case Kind.LIKELIHOOD:
                return f"{value:,.{_LIKELIHOOD_DECIMALS if digits is None else min(digits, _DECIMALS)}f}"
            case Kind.PERSISTENCE:
                return number(
                    value, _DECIMALS if digits is None else max(digits, _FEWEST_DECIMALS_OF_A_SHARE)
                )
            case Kind.HALF_LIFE:
                return f"{value:,.1f}"
            case Kind.P_VALUE:
                return self._p_value_text(value)
