#!/bin/sh
# Tunes filter.cir through ngspice. The value is the RMS distance from the wanted response, in dB.
set -eu
example=$(dirname "$0")

[ -e filter.db ] || swarmkit new filter.db --space "$example/space.toml" --evaluations "${1:-300}" --seed 1

swarmkit drive filter.db --workers 2 --timeout 60 \
    --template "$example/filter.cir" --pattern 'misfit = (\S+)' \
    -- ngspice -b filter.cir
