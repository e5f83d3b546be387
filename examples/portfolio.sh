#!/bin/sh
# A week of covariances for three currencies, and the risk of holding them as 50, 30 and 20 percent.
set -e
garch dcc "$(dirname "$0")/ecb_returns.dta" --dist t --save currencies.json
garch forecast currencies.json --horizon 5 --weights 0.5,0.3,0.2 --var 0.01 --cumulative
