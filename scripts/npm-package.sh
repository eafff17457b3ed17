#!/usr/bin/env bash
# Installs an npm package at an exact version under .tools, unless it is there,
# and prints its node_modules folder. The product itself needs none.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/apt.sh

package=$1
dir=.tools/npm/${package//\//-}
if [[ ! -e $dir/installed ]]; then
	command -v npm >/dev/null || apt_install npm
	mkdir -p "$dir"
	npm install --prefix "$dir" --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel error "$package" >&2
	touch "$dir/installed"
fi
echo "$dir/node_modules"
