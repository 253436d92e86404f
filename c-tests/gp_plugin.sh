#!/usr/bin/env bash
# Feeds a script to gp as if it were typed, and counts its verdicts: gp_plugin.sh SCRIPT PATH_OF_mme.gp
set -euo pipefail
script=$1
output=$(gp -q -f -s 128M -D breakloop=0 -D recover=1 "$2" <"$script" 2>&1) || output+=$'\nFAILED'
echo "$output"
lines() { grep -cE "$1" || true; }
calls() { grep -vE '^\w+\([a-z, ]*\) = ' "$script" | lines "^$1"; }
[ "$(lines '^FAILED' <<<"$output")" = 0 ]
[ "$(lines '^passed' <<<"$output")" = "$(calls check)" ]
[ "$(lines 'user interrupt' <<<"$output")" = "$(calls interrupt)" ]
