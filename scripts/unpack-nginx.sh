#!/usr/bin/env bash
# Unpacks Debian's nginx into .tools for the tests. Installing the package would
# start a web server on every interface.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/apt.sh

if [[ -x /usr/sbin/nginx || -x .tools/nginx/usr/sbin/nginx ]] || ! has_apt; then
	exit 0
fi
mkdir -p .tools/nginx
cd .tools/nginx
apt-get download nginx || { apt_update && apt-get download nginx; }
dpkg-deb --extract nginx_*.deb .
rm nginx_*.deb
