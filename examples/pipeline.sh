#!/bin/sh
# Simulate five paths, fit each, and list the estimates of alpha with their standard errors.
set -e
garch simulate --omega 0.1 --alpha 0.1 --beta 0.8 --nobs 5000 --paths 5 --seed 1 |
    garch fit - --by path --format json |
    jq -r '[.series, (.params["ARCH:L1.arch"] | .coef, .se)] | @tsv'
