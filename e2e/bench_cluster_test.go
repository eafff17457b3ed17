package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pion/rtp"
)

// BenchmarkRemoteHit compares a node's own cache with another node's, and that
// with JetStream's object store, for the reference title's first block.
func BenchmarkRemoteHit(b *testing.B) {
	const rounds = 21
	servers := startNATS(b, 3)
	nodes := servers.nodes(b, 2, copies(b, referenceTitle(b), rounds), "")
	conn := must(nats.Connect(servers[1].address))
	defer conn.Close()
	objects := must(must(jetstream.New(conn)).CreateObjectStore(b.Context(), jetstream.ObjectStoreConfig{Bucket: "blocks", Replicas: 3}))
	times := map[string][]time.Duration{}
	note := func(name string, took time.Duration) { times[name] = append(times[name], took) }
	for round := range rounds {
		title, before := fmt.Sprint(round, ".mp4"), nodes[0].metric("origin_bytes")
		nodes[0].run("warm", title, "--end", "8s")
		if nodes[0].metric("origin_bytes") == before {
			slices.Reverse(nodes) // so that the first holds the lease
		}
		var block []byte
		for i, place := range []string{"own cache", "other node"} {
			time.Sleep(300 * time.Millisecond)
			began := time.Now()
			c := open(b, nodes[i].url("source/"+title))
			note(place+", first keyframe", c.timeTo(began, "0-1.9", "exact"))
			block = nil
			for _, p := range c.toEnd() {
				block = append(block, cmp.Or(p.rtp, &rtp.Packet{}).Payload...)
			}
			note(place+", whole block", time.Since(began))
			c.teardown()
		}
		time.Sleep(300 * time.Millisecond)
		began := time.Now()
		must(objects.PutBytes(b.Context(), title, block))
		note("object store, put", time.Since(began))
		time.Sleep(300 * time.Millisecond)
		began = time.Now()
		must(objects.GetBytes(b.Context(), title))
		note("object store, get", time.Since(began))
	}
	for _, name := range slices.Sorted(maps.Keys(times)) {
		fmt.Printf("%-30s %5.1f ms\n", name, milliseconds(quantile(times[name], 0.5)))
	}
}

// BenchmarkLending measures the CPU for each gigabyte that a viewer gets from another node.
func BenchmarkLending(b *testing.B) {
	const viewings = 40
	servers := startNATS(b, 3)
	nodes := servers.nodes(b, 2, library(b, referenceTitle(b)), unpaced+"memory_cache_size: 0\n")
	nodes[0].warm("reference.mp4", "source") // the first to ask gets the lease
	spent := func() (cpu [3]float64) {
		for _, s := range servers {
			cpu[2] += cpuOf(s.cmd.Process.Pid).Seconds()
		}
		cpu[0], cpu[1] = nodes[0].cpu().Seconds(), nodes[1].cpu().Seconds()
		return cpu
	}
	before := spent()
	for range viewings {
		view(b, nodes[1].url("source/reference.mp4"), "0-")
	}
	after, gigabytes := spent(), nodes[1].metric(`cluster_bytes_total{direction="received"}`)/1e9
	if gigabytes < viewings*fileSize(referenceTitle(b))/2e9 {
		b.Fatalf("only %.2f GB were borrowed", gigabytes)
	}
	for i, who := range []string{"the holder", "the viewer's node", "two NATS servers"} {
		fmt.Printf("%-18s %.1f s of CPU a GB\n", who, (after[i]-before[i])/gigabytes)
	}
}

// BenchmarkWorkers measures the 360p that a node with no CPU of its own gets from workers with caps.
func BenchmarkWorkers(b *testing.B) {
	const titles, period = 12, 20 * time.Second
	title := referenceTitle(b)
	var first float64
	for _, crew := range [][]float64{{0.25}, {0.25, 0.25}, {0.5, 0.5}, {0.5, 0.5, 0.5}} {
		servers := startNATS(b, 1)
		members := servers.nodes(b, 1, copies(b, title, titles), "", "--max-cpu", "0.01")
		cores := 0.0
		for _, limit := range crew {
			members, cores = append(members, servers.worker(b, fmt.Sprint(limit))), cores+limit
		}
		awaitMembers(b, len(members), members...)
		for i := range titles {
			members[0].run("warm", fmt.Sprint(i, ".mp4"), "--versions", "360p", "--detach")
		}
		time.Sleep(3 * time.Second)
		before := total("transcoded", members[1:]...)
		time.Sleep(period)
		speed := (total("transcoded", members[1:]...) - before) / period.Seconds()
		for _, d := range members {
			d.stop()
		}
		first = cmp.Or(first, speed/cores)
		if fmt.Printf("workers of %v cores: %.2f seconds of video a second, %.2f a core\n", crew, speed, speed/cores); speed/cores < 0.8*first {
			b.Error("throughput does not follow the caps")
		}
	}
}
