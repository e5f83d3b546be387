"""The unit of a modelled series, which must be known for profit to be value × return."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from garchcli.data import DataOptions
from garchcli.features.common.calendar import TRADING_DAYS
from garchcli.notices import Notice, doubt, remark, warning
from garchcli.options import does_not_apply
from garchcli.wording import listing

_DIVISORS = {"fraction": 1.0, "percent": 100.0}
_PLURALS = {"fraction": "fractions", "percent": "percentages"}
_LARGEST_ANNUAL_VOLATILITY = 1.5  # few assets stay above 150% for long
_SMALLEST_ANNUAL_VOLATILITY = 0.01  # and few stay below 1%
_MOST_NAMED = 4  # series in one message


class Unit(NamedTuple):
    """The modelled series is `divisor` times the return as a fraction."""

    name: str  # "fraction" or "percent": what the returns are before any --scale
    basis: str  # how that is known: "prices" if they were computed from those, or else "stated" or "assumed"
    divisor: float


def unit_of(data_options: DataOptions, stated: str | None) -> Unit:
    """Return the unit of the series: known if they are returns made from prices, else `stated` or assumed."""
    if data_options.returns and stated:
        raise does_not_apply(
            "unit", "the fit computed the returns from prices, so their unit is known", "Leave it out."
        )
    if data_options.returns:
        name, basis = "fraction", "prices"
    elif stated:
        name, basis = stated, "stated"
    else:
        name, basis = "fraction", "assumed"
    return Unit(name, basis, data_options.scale * _DIVISORS[name])


def unit_remark(data_options: DataOptions, unit: Unit, *, revalue: bool = False) -> Notice:
    """Return the remark that says how the series was turned into money."""
    if unit.basis == "prices":
        returns = f"the {data_options.returns} returns of the prices"
    else:
        one_percent = _DIVISORS[unit.name] / 100
        returns = f"{unit.basis} to be {_PLURALS[unit.name]} ({one_percent:g} is 1%)"
    if data_options.scale != 1:
        returns += f", before the fit's `--scale {data_options.scale:g}`"
    profit = "value x (exp(return) - 1), for log returns" if revalue else "value x return"
    text = f"Profit is {profit}. The returns are {returns}."
    words = f"Profit is {profit.replace(' x ', ' × ')}. The returns are {returns}."
    return remark("unit", text, in_document=words)


def implausible_unit_notices(
    unit: Unit, usual_sd: Mapping[str, float], rate: float | None, held: Iterable[str]
) -> list[Notice]:
    """Return a notice if the `held` series are implausibly large or small for this unit.

    `usual_sd` has the standard deviation of each series, and `rate` is the number of observations a year.
    It is a doubt where the unit was only assumed, and a warning where the user stated it.
    """
    if unit.basis == "prices":
        return []
    annual = {name: usual_sd[name] * math.sqrt(rate or TRADING_DAYS) / abs(unit.divisor) for name in held}
    names_series = len(usual_sd) > 1
    too_large = [name for name in annual if annual[name] > _LARGEST_ANNUAL_VOLATILITY]
    too_small = [name for name in annual if annual[name] < _SMALLEST_ANNUAL_VOLATILITY]
    is_percent = unit.name == "percent"
    if too_large:
        text = _size_in_words(
            unit, too_large if names_series else [], "large", f"over {_LARGEST_ANNUAL_VOLATILITY:.0%}"
        )
        if is_percent:
            remedy = "If the data are prices or price changes, fit the prices with `--returns log`."
        else:
            remedy = (
                "If they are percentages, the amounts shown are 100 times too large, so use `--unit percent`."
            )
    elif too_small and is_percent:
        text = _size_in_words(
            unit, too_small if names_series else [], "small", f"under {_SMALLEST_ANNUAL_VOLATILITY:.0%}"
        )
        remedy = "If they are fractions, the amounts shown are 100 times too small, so leave out `--unit`."
    else:
        return []
    make_notice = warning if unit.basis == "stated" else doubt
    return [make_notice("implausible_unit", text, remedy)]


def _size_in_words(unit: Unit, names: list[str], size: str, bound: str) -> str:
    """Return the text that the returns, of any series that are named, do not suit their unit."""
    returns = "the returns"
    if names:
        returns += f" of {listing(names, _MOST_NAMED)}"
    return (
        f"{returns} seem too {size} to be {_PLURALS[unit.name]}: "
        f"their usual volatility would be {bound} a year"
    )
