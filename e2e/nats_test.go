package e2e

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
)

// natsProgram builds the server at the version in go.mod.
var natsProgram = sync.OnceValue(func() string {
	return strings.TrimSpace(string(must(exec.Command("go", "tool", "-n", "nats-server").Output())))
})

type natsServer struct {
	t       testing.TB
	address string
	args    []string
	cmd     *exec.Cmd
}

type natsCluster []*natsServer

// startNATS starts one server with JetStream, or a cluster of them.
func startNATS(t testing.TB, n int, flags ...string) (servers natsCluster) {
	var routes []string
	for range n {
		routes = append(routes, "nats://127.0.0.1:"+freePort(t))
	}
	for i := range n {
		port := freePort(t)
		s := &natsServer{t: t, address: "127.0.0.1:" + port}
		s.args = append([]string{"--jetstream", "--store_dir", t.TempDir(), "--addr", "127.0.0.1", "--port", port, "--name", port}, flags...)
		if n > 1 {
			s.args = append(s.args, "--cluster_name", "test", "--cluster", routes[i], "--routes", strings.Join(routes, ","))
		}
		s.start()
		t.Cleanup(s.kill)
		servers = append(servers, s)
	}
	return servers
}

func (s *natsServer) start() {
	s.cmd = child(natsProgram(), s.args...)
	check(s.t, s.cmd.Start())
	awaitListener(s.t, s.address)
}

func (s *natsServer) kill() {
	_ = s.cmd.Process.Kill() // it may be dead already
	_ = s.cmd.Wait()
}

// nodes starts daemons, each of which first knows of another server, and waits until they know of each other.
func (servers natsCluster) nodes(t testing.TB, n int, origin, config string, flags ...string) (nodes []*daemon) {
	for i := range n {
		nodes = append(nodes, serve(t, origin, config, append([]string{"--cluster", "nats://" + servers[i%len(servers)].address}, flags...)...))
	}
	awaitMembers(t, n, nodes...)
	return nodes
}

func (servers natsCluster) worker(t testing.TB, cores string) *daemon {
	d := start(t, nil, "worker", "--cluster", "nats://"+servers[0].address, "--max-cpu", cores, "--http", "127.0.0.1:0")
	d.http = d.awaitLog("working", 1)[0]["http"].(string)
	return d
}

func awaitMembers(t testing.TB, n int, members ...*daemon) {
	t.Helper()
	eventually(t, fmt.Sprint(n, " members"), func() bool {
		return !slices.ContainsFunc(members, func(d *daemon) bool { return int(d.metric("cluster_members")) != n })
	})
}

// total adds up a metric.
func total(prefix string, members ...*daemon) (sum float64) {
	for _, d := range members {
		sum += d.metric(prefix)
	}
	return sum
}
