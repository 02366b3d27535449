#!/usr/bin/env bash
# Fuzzes each target in turn. usage: fuzz/campaign.sh [TIME] [TARGET...]
# TIME is for each target: a duration such as 10m (the default), or a count such as 5000x.
set -euo pipefail
cd "$(dirname "$0")"
budget=${1:-10m}
shift || true
for target in ${@:-$(go test -list '^Fuzz' | grep '^Fuzz')}; do
  echo "== $target"
  go test -run '^$' -fuzz "^$target\$" -fuzztime "$budget" -fuzzminimizetime 200x
done
