"""Dynamic conditional betas: the coverage of 95% intervals, and how often a constant beta is recognised."""

from collections.abc import Iterator

from harness import Row, print_table
from intervals import CCC, coverage_row, simulate_dcc, with_parameters

import garchcli

REPS = 400
CONSTANT_REPS = 100  # a beta that does not move has many local maxima, so each fit is slower
CONSTANT_NOBS = 1000
LEAST_SHARE_DOUBTED = 0.9


def coverage() -> Iterator[Row]:
    """Yield the coverage for two series. A fit to any data gives the form of the true model."""
    form = garchcli.cholesky(simulate_dcc(nobs=1000)[["y1", "y2"]], betas="dynamic")
    # For each factor: μ, α, β and ω.
    first = [0.05, 0.1, 0.85, 0.05]
    second = [0.05, 0.08, 0.87, 0.05]
    beta = [0.06, 0.04, 0.9]  # ϖ, τ and c
    yield coverage_row("Cholesky, dynamic betas", with_parameters(form, first, second, beta), reps=REPS)


def constant_betas() -> Iterator[Row]:
    """Yield the share of samples with a constant beta whose fit with dynamic betas gets a doubt."""
    path = garchcli.simulate(nobs=5000, seed=1, **CCC).columns()
    true_model = garchcli.cholesky(path, "y1", "y2")
    doubted = 0
    for seed in range(CONSTANT_REPS):
        sample = true_model.simulate(CONSTANT_NOBS, seed=seed).columns()
        doubts = garchcli.cholesky(sample, "y1", "y2", betas="dynamic").fit.doubts
        doubted += any(doubt.code in ("constant_beta", "not_converged", "nested_kept") for doubt in doubts)
    share = doubted / CONSTANT_REPS
    target = f"{LEAST_SHARE_DOUBTED:.0%} or more"
    yield Row("constant betas that get a doubt", f"{share:.0%}", target, share >= LEAST_SHARE_DOUBTED)


if __name__ == "__main__":
    print_table(coverage, constant_betas)
