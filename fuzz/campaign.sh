#!/usr/bin/env bash
# Fuzzes each target of every package in turn. usage: fuzz/campaign.sh [TIME] [TARGET...]
# TIME is for each target: a duration such as 10m (the default), or a count such as 5000x.
set -euo pipefail
cd "$(dirname "$0")/.."
budget=${1:-10m}
shift || true
log=$(mktemp)
trap 'rm -f "$log"' EXIT

# Go's fuzzer sometimes reports the end of a duration as a failure. It then says
# only this, where a real failure has its own message and names an input.
only_ran_out_of_time() {
  [[ $(sed -n '/^--- FAIL/,/^FAIL$/p' "$log" | sed '1d;$d') == "    context deadline exceeded" ]]
}

# Each line is a test file and a target in it, as in ./fuzz/files_test.go:FuzzFile.
found=$(grep -rEo --include='*_test.go' --exclude-dir=testdata '^func Fuzz\w*' . | sed 's/:func /:/' | sort)
for target in "$@"; do
  grep -q ":$target\$" <<<"$found" || { echo "no package has the fuzz target $target" >&2; exit 2; }
done

for place in $found; do
  package=$(dirname "${place%:*}") target=${place##*:}
  (($# == 0)) || [[ " $* " == *" $target "* ]] || continue
  echo "== $package $target"
  go test "$package" -run '^$' -fuzz "^$target\$" -fuzztime "$budget" -fuzzminimizetime 200x | tee "$log" && continue
  only_ran_out_of_time || exit 1
  echo "$target found nothing: that failure is only the end of its time"
done
