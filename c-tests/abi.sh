#!/usr/bin/env bash
# Checks mme.h and the library against abi-baseline.txt: abi.sh LIBRARY [--update]
set -euo pipefail
export LC_ALL=C
here=$(dirname "$0")
header=$here/../include/mme.h

# One line for each declaration and each constant, without comments or layout.
interface() {
    sed '/^#include/d' "$header" | cc -E -P -x c - | tr -s ' \n' ' ' |
        sed -E 's/ ?([(),*{}]) ?/\1/g; s/; /;\n/g' | sed -E 's/^ //' |
        awk '{ printf "%s", $0; depth += gsub(/\{/, "") - gsub(/\}/, ""); if (!depth) print "" }'
    grep -E '^#define MME_\w+ ' "$header"
}

current=$(interface | sort)
if [ "${2:-}" = --update ]; then
    sort -u - "$here/abi-baseline.txt" <<<"$current" -o "$here/abi-baseline.txt"
fi
if ! diff "$here/abi-baseline.txt" - <<<"$current"; then
    echo "A line marked < is a break. Record one marked > with --update." >&2
    exit 1
fi
# The library exports the header's functions, and nothing else.
diff <(grep -v '^typedef' <<<"$current" | grep -oE 'mme_\w+\(' | tr -d '(' | sort) \
    <(nm -D --defined-only --format=just-symbols "$1" | sort)
