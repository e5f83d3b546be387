#!/bin/sh
# In Stata: webuse stocks, both series times 100, then
#   mgarch ccc (toyota nissan), arch(1) garch(1)
# The log likelihood is -7282.961. Usage: replicate_stata.sh [a copy of stocks.dta]
set -e
garch ccc "${1:-https://www.stata-press.com/data/r18/stocks.dta}" toyota nissan --scale 100
