#!/usr/bin/env bash
# The third-party notice names every other crate that is linked in, at its locked version: notice.sh SOURCE
set -euo pipefail
cd "$1"
crates=$(cargo tree --locked --package mme --edges normal --prefix none | grep -v '^mme')
while read -r name version _; do
    if ! grep -qF "| $name | ${version#v} |" third-party/NOTICE.md; then
        echo "third-party/NOTICE.md lacks $name $version" >&2
        exit 1
    fi
done <<<"$crates"
