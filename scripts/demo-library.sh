#!/usr/bin/env bash
# Generates the demo titles that are missing from .demo/. Each shows a running
# clock, and a lamp that lights while the beep of each second sounds.
set -euo pipefail
cd "$(dirname "$0")/.."

# title NAME SIZE SECONDS PITCH ENCODER_OPTION…
title() {
	local name=$1 size=$2 seconds=$3 pitch=$4
	shift 4
	[[ ! -f .demo/$name ]] || return 0
	scripts/install-packages.sh demo
	echo "Generating .demo/$name" >&2

	local text="drawtext=font=DejaVu Sans Mono:fontcolor=white:box=1:boxcolor=black:boxborderw=16:x=(w-tw)/2"
	local clock="$text:y=(h-th)/2:fontsize=w/10:text='%{pts\:hms}'"
	local lamp="$text:y=h*2/3:fontsize=w/16:fontcolor=yellow:text=BEEP:enable='lt(mod(t,1),0.09)'"
	# An interrupted run must not leave half a title under the real name.
	ffmpeg -nostdin -v error -y \
		-f lavfi -i "testsrc2=size=$size:rate=30,$clock,$lamp" \
		-f lavfi -i "aevalsrc='0.3*sin(2*PI*$pitch*t)*lt(mod(t,1),0.1)':sample_rate=48000" \
		-t "$seconds" -pix_fmt yuv420p -g 60 -ac 2 "$@" .demo/.partial
	mv .demo/.partial ".demo/$name"
}

mkdir -p .demo
h264=(-c:v libx264 -preset veryfast -sc_threshold 0 -c:a aac -b:a 128k -movflags +faststart -f mp4)
title clock.mp4 1280x720 30 880 -b:v 3M "${h264[@]}"
title "upright clock.mp4" 540x960 10 660 -b:v 1500k "${h264[@]}"
title clock.webm 854x480 10 440 -c:v libvpx -deadline realtime -cpu-used 8 -b:v 1500k -c:a libopus -f webm
