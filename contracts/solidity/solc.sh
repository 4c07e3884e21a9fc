#!/bin/sh
# Makes npm's solc answer as the native compiler does, which is what forge expects.
set -eu
solcjs="$(dirname "$0")/../../node_modules/.bin/solcjs"

if [ "$1" = --version ]; then
    version=$("$solcjs" --version)
    echo "Version: $version"
else
    # solcjs cannot read a pipe that is slow to fill, and exits before a pipe has taken all its output.
    work=$(mktemp -d)
    trap 'rm -r "$work"' EXIT
    cat >"$work/input"
    "$solcjs" --standard-json <"$work/input" >"$work/output"
    sed '/^>>>/d' "$work/output"
fi
