#!/usr/bin/env bash
# Runs three NATS servers, three nodes and a worker on loopback, until Ctrl-C.
# They serve $ORIGIN, or else the demo library. Arguments go to each node.
set -euo pipefail
cd "$(dirname "$0")/.."

origin=${ORIGIN:-}
origin=${origin/#\~\//$HOME/}
if [[ -z $origin ]]; then
	scripts/demo-library.sh
	origin=.demo
fi
nats=$(scripts/with-go.sh go tool -n nats-server)
state=$(mktemp -d)
servers=() members=()

stop() {
	trap '' INT TERM
	kill "${members[@]}" 2>/dev/null || true
	wait "${members[@]}" 2>/dev/null || true
	kill "${servers[@]}" 2>/dev/null || true
	wait
	rm -rf "$state"
}
trap stop EXIT
trap 'exit 0' INT TERM

for i in 1 2 3; do
	"$nats" --jetstream --store_dir "$state/nats$i" --name "nats$i" --addr 127.0.0.1 --port "422$i" --log "$state/nats$i.log" \
		--cluster_name transcache --cluster "nats://127.0.0.1:622$i" --routes nats://127.0.0.1:6221,nats://127.0.0.1:6222,nats://127.0.0.1:6223 &
	servers+=($!)
done
sleep 1
if grep -h FTL "$state"/nats*.log >&2; then # a port is taken, most likely
	members=("${servers[@]}")
	exit 1
fi

cluster=nats://127.0.0.1:4221,nats://127.0.0.1:4222,nats://127.0.0.1:4223
echo
for i in 0 1 2; do
	bin/transcache serve --origin "$origin" --cluster "$cluster" --cache-dir "$state/cache$i" --index-dir "$state/index$i" \
		--rtsp "127.0.0.1:$((8554 + i))" --http "127.0.0.1:$((8080 + i))" "$@" &
	members+=($!)
	echo "  node, process $!: rtsp://127.0.0.1:$((8554 + i))/360p/<title>  http://127.0.0.1:$((8080 + i))/#/nodes"
done
bin/transcache worker --cluster "$cluster" &
members+=($!)
printf '  worker, process %s\n  NATS, processes %s\n\n' "$!" "${servers[*]}"
printf 'Kill any of them to see the rest carry on. Ctrl-C stops all, and deletes their caches.\n\n'
wait "${members[@]}"
