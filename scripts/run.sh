#!/usr/bin/env bash
# Serves $ORIGIN, or else the demo library, and prints URLs for a player.
# Arguments go to "transcache serve".
set -euo pipefail
cd "$(dirname "$0")/.."

readonly max_titles=5

# address FLAG DEFAULT ARGUMENT… prints where this machine finds a listener of the daemon.
address() {
	local flag=$1 address=$2 argument previous=
	shift 2
	for argument; do
		[[ $previous != "$flag" ]] || address=$argument
		[[ $argument != "$flag"=* ]] || address=${argument#*=}
		previous=$argument
	done
	case $address in
	:* | 0.0.0.0:*) address=127.0.0.1:${address##*:} ;;
	esac
	echo "$address"
}

percent_encode() {
	local LC_ALL=C i byte
	for ((i = 0; i < ${#1}; i++)); do
		byte=${1:i:1}
		case $byte in
		[A-Za-z0-9._~/-]) printf %s "$byte" ;;
		*) printf %%%02X "'$byte" ;;
		esac
	done
}

# titles FOLDER prints the first few videos in it, as URL paths.
titles() {
	local path count=0
	while ((count++ < max_titles)) && IFS= read -r -d '' path; do
		percent_encode "${path#./}"
		echo
	done < <(cd -- "$1" && find . -maxdepth 4 ! -type d ! -path '*/.*' -print0 |
		LC_ALL=C grep -zEi '\.(mp4|m4v|mov|mkv|webm|avi|ts|flv|mpg|mpeg|ogv|wmv)$' | sort -z)
}

print_urls() {
	local base=$1 dashboard=$2 origin=$3 title found=
	if [[ -d $origin ]]; then
		found=$(titles "$origin")
	elif [[ $origin != *://* ]]; then
		return 0 # The daemon says what is wrong with it.
	fi
	printf '\nPaste a URL into a player, such as ffplay or mpv:\n\n'
	for title in ${found:-'<title>'}; do
		printf '  %s\n' "$base/source/$title" "$base/360p/$title"
	done
	printf '\nThe other versions are 720p, 480p, 240p and auto.\nThe dashboard is at %s. Ctrl-C stops the daemon.\n\n' "$dashboard"
}

origin=${ORIGIN:-}
origin=${origin/#\~\//$HOME/} # Not every shell expands ORIGIN=~/Videos.
if [[ -z $origin ]]; then
	scripts/demo-library.sh
	origin=.demo
fi
print_urls "rtsp://$(address --rtsp 127.0.0.1:8554 "$@")" "http://$(address --http 127.0.0.1:8080 "$@")/" "$origin"
exec bin/transcache serve --origin "$origin" "$@"
