#!/usr/bin/env bash
# Builds in unusual settings, with a stub for cargo: building.sh CASE SOURCE LIBRARY
set -euo pipefail
source=$2
export PREBUILT_LIBRARY=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export XDG_CACHE_HOME=$work/cache
build=$work/build

configure() { cmake -S "$source" -B "$build" -DMME_CARGO="$source/c-tests/stub_cargo.sh" "$@"; }

# fails_with PHRASE COMMAND...
fails_with() {
    local output
    if output=$("${@:2}" 2>&1); then return 1; fi
    tr -s ' \n' ' ' <<<"$output" | grep -F -- "$1"
}

# gp_evaluates GP_COMMANDS [GP_ARGUMENTS...]
gp_evaluates() {
    [ "$(printf '%s\nmme_evaluate(x^2 + 1, [x], [7])\n' "$1" | gp -q -f "${@:2}")" = "[50]" ]
}

case $1 in
multi_config)
    configure -G "Ninja Multi-Config" -DMME_BUILD_GP_PLUGIN=ON
    for configuration in Debug Release; do
        cmake --build "$build" --config $configuration --target mme_gp
        gp_evaluates "" "$build/gp/$configuration/mme.gp"
    done
    ;;
build_target)
    # A stale library lies where cargo builds without a target.
    install -D /dev/null "$build/cargo/release/libmme.so"
    configure
    CARGO_BUILD_TARGET=some-linux-triple cmake --build "$build" --target mme_cargo
    cmp "$build/lib/libmme.so" "$PREBUILT_LIBRARY"
    ;;
spaces)
    ln -s "$source" "$work/the source"
    source="$work/the source" build="$work/the build"
    configure -DMME_CARGO_TARGET_DIR="$work/the target" 2>"$work/warnings"
    grep -F -- -DMME_CARGO_TARGET_DIR "$work/warnings"
    GMP_IS_CACHED=1 cmake --build "$build" --target mme_cargo
    cmp "$work/the target/release/libmme.so" "$build/lib/libmme.so"
    configure -UMME_CARGO_TARGET_DIR -DMME_BUILD_GP_PLUGIN=ON -DMME_BUILD_EXAMPLES=OFF \
        -DCMAKE_BUILD_TYPE=Debug -DCMAKE_INSTALL_PREFIX="$work/first place"
    cmake --build "$build"
    gp_evaluates "" "$build/gp/mme.gp"
    cmake --install "$build"
    rm -r "$build"
    mv "$work/first place" "$work/second place"
    ln -s "$work/second place/share/mme/mme.gp" "$work/link.gp"
    gp_evaluates "" "$work/second place/share/mme/mme.gp"
    gp_evaluates "read(\"$work/link.gp\");"
    ;;
other_systems)
    rustc --edition 2024 "$source/build.rs" -o "$work/build-script"
    for system in Darwin:macos:apple Windows:windows:pc; do
        IFS=: read -r name os vendor <<<"$system"
        build=$work/$name
        fails_with "runs on Linux" configure -DCMAKE_SYSTEM_NAME="$name"
        CARGO_CFG_TARGET_OS=$os CARGO_CFG_TARGET_VENDOR=$vendor "$work/build-script" |
            grep '^cargo::error=.*runs on Linux'
    done
    ;;
*) exit 2 ;;
esac
