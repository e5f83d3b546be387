#!/bin/sh
# How well do the intervals of GARCH(1,1) cover? Usage: monte_carlo.sh [replications]
set -e
garch montecarlo --omega 0.1 --alpha 0.05 --beta 0.8 --nobs 2500,5000,10000 --reps "${1:-1000}" --seed 1 \
    -o replications.csv
