#!/usr/bin/env bash
# Runs a command with a Go on PATH that is new enough for go.mod.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/apt.sh

# An older Go fetches this one through the module proxy, as any since 1.21 can.
readonly toolchain=go1.27.3 first_to_switch=1.21
needed=$(sed -n 's/^go //p' go.mod)

# has_go VERSION reports whether the go on PATH is itself that new.
has_go() {
	local version
	version=$(cd / && GOTOOLCHAIN=local go env GOVERSION 2>/dev/null) &&
		printf '%s\n' "go$1" "$version" | sort -C -V
}

# prefer_debian_go puts the newest Go installed from Debian first on PATH.
prefer_debian_go() {
	local newest
	newest=$(printf '%s\n' /usr/lib/go-1.*/bin | sort -V | tail -n 1)
	[[ ! -x $newest/go ]] || PATH=$newest:$PATH
}

# install_backport reads the backports of this machine's own Debian mirror for
# one install, and leaves the list of sources as it was.
install_backport() (
	require_root -t bookworm-backports golang-go
	echo "Installing golang-go from bookworm-backports" >&2
	apt_update
	# shellcheck disable=SC2016 # The placeholder is apt's.
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' | sed -n 1p)
	sources=$(mktemp --suffix .list)
	trap 'rm -f "$sources"' EXIT
	[[ ! -f /etc/apt/sources.list ]] || cat /etc/apt/sources.list >"$sources"
	apt-get indextargets 'Release: bookworm-backports' | grep . >/dev/null ||
		printf '\ndeb %s bookworm-backports main\n' "$mirror" >>"$sources"
	apt_get -o Dir::Etc::SourceList="$sources" update
	apt_get -o Dir::Etc::SourceList="$sources" install -y --no-install-recommends -t bookworm-backports golang-go
)

install_go() {
	has_apt || return 0
	apt_install ca-certificates
	if grep -qx VERSION_CODENAME=bookworm /etc/os-release; then
		install_backport || true # Debian 12's own Go is 1.19. A failure is reported below.
	else
		apt_install golang-go
	fi
}

has_go "$first_to_switch" || prefer_debian_go
has_go "$first_to_switch" || { install_go && prefer_debian_go; }
has_go "$first_to_switch" ||
	fail "Found no usable Go. Install Go $first_to_switch or newer, put it on PATH and run make again."
has_go "$needed" || export GOTOOLCHAIN=$toolchain

exec "$@"
