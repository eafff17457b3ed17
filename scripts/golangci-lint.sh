#!/usr/bin/env bash
# Runs golangci-lint, which it first installs under .tools. Run it through with-go.sh.
set -euo pipefail
cd "$(dirname "$0")/.."

# Compiling the linter takes twice as long as running it, so conda-forge's build
# is used where it can be. That build is older, and reads the code of one Go alone.
readonly version=v2.15.0 packaged=2.12.2 packaged_go=go1.26

if command -v micromamba >/dev/null && [[ $(go env GOVERSION) == "$packaged_go".* ]]; then
	home=$PWD/.tools/golangci-lint-$packaged
	[[ -x $home/bin/golangci-lint ]] ||
		micromamba create -q -y -p "$home" --override-channels -c conda-forge "golangci-lint=$packaged" ||
		echo "conda-forge's golangci-lint could not be installed; compiling it instead." >&2
	[[ ! -x $home/bin/golangci-lint ]] || exec "$home/bin/golangci-lint" "$@"
fi

home=$PWD/.tools/golangci-lint-$version
# The flags make it quicker to compile.
[[ -x $home/bin/golangci-lint ]] ||
	CGO_ENABLED=0 GOBIN=$home/bin go install -gcflags='all=-l -dwarf=false' -ldflags=-s \
		"github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$version"
exec "$home/bin/golangci-lint" "$@"
