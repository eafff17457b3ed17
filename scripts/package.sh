#!/usr/bin/env bash
# Builds a Debian package of a program for this release of Debian, and prints its path.
#
#   package.sh PROGRAM FOLDER
set -euo pipefail
program=$(realpath "$1")
out=$(realpath "$2")
cd "$(dirname "$0")/.."
umask 022

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
doc=$root/usr/share/doc/transcache

install -D "$program" "$root/usr/bin/transcache"
strip "$root/usr/bin/transcache"
install -Dm644 -t "$root/etc/transcache" packaging/transcache.yaml
install -Dm644 -t "$root/usr/lib/systemd/system" packaging/transcache.service
install -Dm644 -t "$root/usr/share/man/man1" packaging/transcache.1
gzip -9n "$root/usr/share/man/man1/transcache.1"
install -Dm644 <("$program" completion bash) "$root/usr/share/bash-completion/completions/transcache"
install -Dm644 -t "$doc/examples" configs/transcache.yaml packaging/{alerts.yaml,grafana.json}
cp -r --no-preserve=mode README.md docs "$doc"
install -D -t "$root/DEBIAN" packaging/debian/*
echo /etc/transcache/transcache.yaml >"$root/DEBIAN/conffiles"

# Go's v0.0.0-date-commit sorts rightly as 0.0.0~date~commit.
version=$("$program" --version | sed -E 's/^transcache v?//; s/-/~/g; s/^[^0-9].*/0~devel/')
architecture=$(dpkg --print-architecture)
# dpkg-shlibdeps insists on a source package.
libraries=$(cd "$work" && install -D /dev/null debian/control && dpkg-shlibdeps -O --warnings=0 "$root/usr/bin/transcache")
cat >"$root/DEBIAN/control" <<-EOF
	Package: transcache
	Version: $version
	Architecture: $architecture
	Maintainer: ${DEBFULLNAME:-transcache} <${DEBEMAIL:-root@localhost}>
	Installed-Size: $(du -sk "$root" | cut -f1)
	Depends: adduser, init-system-helpers, ${libraries#shlibs:Depends=}
	Recommends: ca-certificates
	Section: video
	Priority: optional
	Description: caching, transcoding RTSP and HLS proxy for recorded video
	 Each viewer gets a version that suits the device, with its own pause and seek.
	 The origin sends each title once, and each piece is transcoded once.
EOF
package=$out/transcache_${version}_$architecture.deb
dpkg-deb --build --root-owner-group -Zzstd -z9 "$root" "$package" >&2
echo "$package"
