#!/usr/bin/env bash
# Fuzzes each target in turn. usage: fuzz/campaign.sh [TIME] [TARGET...]
# TIME is for each target: a duration such as 10m (the default), or a count such as 5000x.
set -euo pipefail
cd "$(dirname "$0")"
budget=${1:-10m}
shift || true
log=$(mktemp)
trap 'rm -f "$log"' EXIT

# Go's fuzzer sometimes reports the end of a duration as a failure. It then says
# only this, where a real failure has its own message and names an input.
only_ran_out_of_time() {
  [[ $(sed -n '/^--- FAIL/,/^FAIL$/p' "$log" | sed '1d;$d') == "    context deadline exceeded" ]]
}

for target in ${@:-$(go test -list '^Fuzz' | grep '^Fuzz')}; do
  echo "== $target"
  go test -run '^$' -fuzz "^$target\$" -fuzztime "$budget" -fuzzminimizetime 200x | tee "$log" && continue
  only_ran_out_of_time || exit 1
  echo "$target found nothing: that failure is only the end of its time"
done
