# shellcheck shell=bash
# Debian's package manager, for the scripts that source this file.

fail() {
	printf '%s\n' "$@" >&2
	exit 1
}

has_apt() {
	command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# apt_get runs apt-get as root, and keeps its output off standard output.
apt_get() {
	local as_root=()
	((EUID == 0)) || as_root=(sudo)
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
		apt-get -qq -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=0 "$@" >&2
}

# apt_update only warns on failure: a broken third-party source
# should not stop the install of Debian's own packages.
apt_update() {
	apt_get update || echo "apt-get update failed; trying the package lists at hand." >&2
}

# require_root PACKAGE… stops unless it will be possible to install them.
require_root() {
	((EUID == 0)) || command -v sudo >/dev/null ||
		fail "Packages are missing and there is no sudo. As root, run:" "  apt-get update && apt-get install $*"
}

# apt_install PACKAGE… installs those that are missing.
apt_install() {
	local package missing=()
	for package; do
		dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
			missing+=("$package")
	done
	((${#missing[@]} > 0)) || return 0

	require_root "${missing[@]}"
	echo "Installing ${missing[*]}" >&2
	apt_update
	apt_get install -y --no-install-recommends "${missing[@]}" ||
		fail "Could not install ${missing[*]}. Fix the cause above, or install them by hand, and run make again."
}
