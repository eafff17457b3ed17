package e2e

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/transcache/transcache/internal/soak"
)

// startSoak returns the process, and a wait for its result and exit code.
func startSoak(t testing.TB, args ...string) (*os.Process, func() (soak.Result, int)) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), binaryPath(), append([]string{"soak", "--json", "--timeout=30s"}, args...)...)
	var out, log strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &log
	check(t, cmd.Start())
	return cmd.Process, func() (r soak.Result, code int) {
		t.Helper()
		_ = cmd.Wait() // the exit code says more
		if err := json.Unmarshal([]byte(out.String()), &r); err != nil {
			t.Fatalf("%v\n%s", err, &log)
		}
		return r, cmd.ProcessState.ExitCode()
	}
}

func TestSoakSeeksAndPausesWithoutFaults(t *testing.T) {
	t.Parallel()
	dir := library(t, long(t))
	for server, url := range map[string]string{"ours": serve(t, dir, "").url("source/long.mp4"), "gst": startGst(t, dir).url + "/long.mp4"} {
		var waits []func() (soak.Result, int)
		for _, transport := range []string{"tcp", "udp"} {
			_, wait := startSoak(t, url, "--transport", transport, "--viewers=3", "--duration=3s", "--think-time=300ms", "--class=phone", "--max-errors=0", "--max-refusals=0")
			waits = append(waits, wait)
		}
		for i, wait := range waits {
			if r, code := wait(); code != 0 || r.PayloadBytes == 0 || r.Overall(soak.KindSeek).Count == 0 {
				t.Errorf("%s, transport %d: exit code %d, %+v", server, i, code, r)
			}
		}
	}
}

func TestSoakGatesOnRefusalsAndWritesItsPage(t *testing.T) {
	t.Parallel()
	d, page := serve(t, library(t, small(t)), ""), filepath.Join(t.TempDir(), "soak.html")
	_, wait := startSoak(t, d.url("source/small.mp4"), d.url("missing.mp4"), "--steady", "--duration=1s", "--max-refusals=0", "--html", page)
	r, code := wait()
	if code != 1 || len(r.Exceeded) != 1 || float64(r.Refusals[404]) != d.metric("refused_total") {
		t.Errorf("exit code %d, %+v", code, r)
	}
	if !strings.Contains(string(must(os.ReadFile(page))), "refused with status 404") {
		t.Error("the page lacks the refusals")
	}
}

func TestSoakStatesALowLinkAndReportsOnCtrlC(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, small(t)), "")
	process, wait := startSoak(t, d.url("small.mp4"), "--class=lowlink", "--viewers=1", "--ramp=0s", "--steady", "--duration=1m")
	eventually(t, "media to be sent", func() bool { return d.metric("served_bytes_total") > 30e3 })
	check(t, process.Signal(os.Interrupt))
	if r, code := wait(); code != 1 || !r.Interrupted || r.Viewings == 0 || r.Errors() > 0 {
		t.Errorf("exit code %d, %+v", code, r)
	}
	if ended := d.awaitLog("session", 1)[0]; ended["version"] != "240p" {
		t.Errorf("a low link's session: %v", ended)
	}
}
