#!/usr/bin/env bash
# Feeds gp_plugin.gp to gp as if it were typed: gp_plugin.sh PATH_OF_mme.gp
set -euo pipefail
GP_PID_FILE=$(mktemp)
export GP_PID_FILE
trap 'rm -f "$GP_PID_FILE"' EXIT
output=$(
    echo $BASHPID >"$GP_PID_FILE"
    exec gp -q -f -s 256M -D breakloop=0 -D recover=1 "$1" <"$(dirname "$0")/gp_plugin.gp" 2>&1
)
echo "$output"
[ "$(grep -c '^passed' <<<"$output")" = 7 ]
[ "$(grep -c '^FAILED' <<<"$output")" = 0 ]
[ "$(grep -c 'user interrupt' <<<"$output")" = 2 ]
