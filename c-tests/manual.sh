#!/usr/bin/env bash
# Compiles and runs each C and C++ block of a page, and compares what it prints with the text block
# that follows it: manual.sh PAGE LIBRARY_DIR [LINK_FLAGS...]
set -euo pipefail
page=$1 libraries=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
awk -v work="$work" '
    /^```(c|cpp)$/ { file = work "/" ++count "." substr($0, 4); next }
    /^```text$/ { file = work "/" count ".expected"; next }
    /^```/ { file = ""; next }
    file { print >file }' "$page"
for source in "$work"/*.c*; do
    compiler=(cc -std=c99)
    [[ $source = *.cpp ]] && compiler=(c++ -std=c++17)
    "${compiler[@]}" -Wall -Wextra -Werror -I"$(dirname "$0")/../include" "$source" -o "$work/run" \
        -L"$libraries" -Wl,-rpath,"$libraries" -lmme "$@"
    "$work/run" | diff "${source%.*}.expected" -
done
