# shellcheck shell=bash
# Sourced by the other scripts.

# Installs the Debian packages that are missing, or names them where it cannot.
require_packages() {
    local package missing=() sudo=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. Make sure that you have: $*" >&2
        return 0
    fi
    for package in "$@"; do
        command -v "$package" >/dev/null && continue
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    echo "Installing ${missing[*]}" >&2
    "${sudo[@]}" apt-get update -qq >&2 || true
    if ! "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null; then
        echo "Install these packages, then run this again: ${missing[*]}" >&2
        return 1
    fi
}

BUILD_PACKAGES=(cmake make m4)
