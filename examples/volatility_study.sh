#!/bin/sh
# From prices to value at risk. For an index, give a download and its column:
#   volatility_study.sh AEX.csv Close
set -e
prices=${1:-$(dirname "$0")/ecb_prices.csv}
series=${2:-GBP}

garch describe "$prices" "$series" --returns log --scale 100
garch select "$prices" "$series" --returns log --scale 100 --model garch,gjr,egarch --save best.json
garch diagnose best.json
garch plot best.json
garch predict best.json -o volatility.csv
garch forecast best.json --horizon 10 --var 0.01 --cumulative
garch backtest --spec best.json --refit 50
