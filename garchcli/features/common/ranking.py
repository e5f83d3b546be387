"""The one way to rank models: valid fits before the others, and then by a criterion, lowest first."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self, TypeVar

from garchcli.estimation.fit import Fit
from garchcli.notices import Notice, remark

Key = TypeVar("Key")

CRITERIA = ("aic", "bic", "hq")


class Score(NamedTuple):
    """What a model is ranked by. Scores compare as tuples do, and the lower one is the better."""

    invalid_fits: int  # the fits that failed or are degenerate
    criterion: float  # an information criterion, or a mean loss

    @classmethod
    def of(cls, fit: Fit, criterion: str) -> Self:
        """Return the score of one fit, by one of the `CRITERIA`."""
        return cls(int(fit.is_degenerate), getattr(FitStatistics.of(fit), criterion))

    @classmethod
    def total(cls, scores: Sequence["Score"]) -> Self:
        """Return the score of one model over several series, from its score on each of them."""
        return cls(sum(score.invalid_fits for score in scores), sum(score.criterion for score in scores))


SCORE_OF_FAILURE = Score(invalid_fits=1, criterion=math.inf)


def best_first(scores: Mapping[Key, Score]) -> list[Key]:
    """Return the keys from the best score to the worst. Keys with equal scores keep their order."""
    return sorted(scores, key=lambda key: scores[key])


class FitStatistics(NamedTuple):
    """The number of free parameters k, the log likelihood and the information criteria of a fit."""

    k: int
    loglik: float
    aic: float
    bic: float
    hq: float

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Return the statistics of the returns alone, so that realized GARCH compares with other models."""
        returns = fit.of_returns
        return cls(returns.free, returns.loglik, returns.aic, returns.bic, returns.hq)


# What the tables of all rankings share.

HEADINGS = {
    "rank": "Rank",
    "model": "Model",
    "name": "Model",
    "ar": "AR",
    "ma": "MA",
    "arch": "ARCH",
    "garch": "GARCH",
    "dist": "Dist.",  # the whole word would make the table too wide for a page
    "loglik": "Log likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "hq": "HQ",
    "status": "Status",
    "doubts": "Doubts",
}
DEGENERATE_RANKS_LAST = remark(
    "degenerate_ranks_last", "A degenerate fit ranks last, since its likelihood cannot be compared."
)


def same_sample_remark(nobs: int) -> Notice:
    text = f"All models use the same {nobs:,} observations. k is the number of free parameters."
    return remark("same_sample", text)
