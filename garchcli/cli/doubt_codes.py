"""The code of every doubt, so that --accept can refuse a misspelt one. docs/doubts.md explains them."""

from typing import Any

from garchcli.errors import UsageError
from garchcli.options import comma_list
from garchcli.wording import quote

DOUBT_CODES = frozenset(
    {
        "cancelling_roots",
        "collapsed_regime",
        "collapsed_variance",
        "condition_ends_early",
        "condition_hides_moves",
        "constant_beta",
        "constant_run",
        "copula_misfit",
        "density_misfit",
        "early_origin",
        "explosive_arma",
        "failed_refits",
        "failed_replications",
        "flat",
        "gap_at_origin",
        "gap_before_origin",
        "hidden_move",
        "history_discarded",
        "idle_term",
        "implausible_unit",
        "intercept_at_zero",
        "invalid_variance",
        "linear_profit",
        "long_gap_in_future",
        "model_left_out",
        "negative_size_effect",
        "nested_kept",
        "no_arch",
        "no_new_row",
        "no_sound_model",
        "not_converged",
        "not_stationary",
        "odd_measure",
        "outside_range",
        "power_on_bound",
        "presample_pull",
        "proxy_level",
        "rare_dummy",
        "rare_regime",
        "residuals_discarded",
        "reversed_move",
        "stale_origin",
        "stale_price",
        "twin_peaks",
        "unadjusted_split",
        "unit_root",
        "unsound_refits",
        "unsound_replications",
        "unstable_beta",
        "var_not_stationary",
        "var_overfitted",
    }
)


def parse_doubt_codes(name: str, value: Any) -> tuple[str, ...]:
    """Return the codes that --accept gives, or raise a `UsageError` for one that no doubt has."""
    codes = comma_list(name, value)
    for code in codes:
        if code not in DOUBT_CODES:
            raise UsageError(
                f"`--accept` takes the code of a doubt, and {quote(code)} is not one",
                f"The codes are {', '.join(sorted(DOUBT_CODES))}.",
            )
    return codes
