package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// unpaced is a config that sends a title as fast as the viewer takes it.
const unpaced = "burst: 10m\n"

// output collects what a process writes.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type daemon struct {
	t          testing.TB
	cmd        *exec.Cmd
	log        output
	rtsp, http string
	cache      string
	stop       func()
}

// serve starts a daemon on free ports. Later flags override earlier ones.
func serve(t testing.TB, origin, config string, flags ...string) *daemon {
	t.Helper()
	return serveWith(t, nil, origin, config, flags...)
}

// serveWith is serve with more in the environment.
func serveWith(t testing.TB, env []string, origin, config string, flags ...string) *daemon {
	t.Helper()
	d := &daemon{t: t}
	file := filepath.Join(t.TempDir(), "config.yaml")
	check(t, os.WriteFile(file, []byte(config), 0o600))
	d.cmd = exec.Command(binaryPath(), append([]string{
		"serve", "--origin", origin, "--config", file, "--cache-dir", t.TempDir(),
		"--rtsp", "127.0.0.1:0", "--http", "127.0.0.1:0",
	}, flags...)...)
	d.cmd.Stderr = &d.log
	d.cmd.Env = append(append(os.Environ(), "GORACE=atexit_sleep_ms=0"), env...)
	check(t, d.cmd.Start())
	d.stop = sync.OnceFunc(func() {
		_ = d.cmd.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(20*time.Second, func() { _ = d.cmd.Process.Signal(syscall.SIGABRT) }).Stop()
		if err := d.cmd.Wait(); err != nil || strings.Contains(d.log.String(), "DATA RACE") {
			t.Errorf("the daemon ended badly: %v", err)
		}
	})
	t.Cleanup(func() {
		if d.stop(); t.Failed() {
			t.Logf("the daemon's log:\n%s", &d.log)
		}
	})
	serving := d.awaitLog("serving", 1)[0]
	d.rtsp, d.http, d.cache = serving["rtsp"].(string), serving["http"].(string), serving["cache_dir"].(string)
	return d
}

func (d *daemon) url(path string) string {
	return (&url.URL{Scheme: "rtsp", Host: d.rtsp, Path: "/" + path}).String()
}

// logged returns the log's entries with the given message.
func (d *daemon) logged(message string) (entries []map[string]any) {
	for line := range strings.Lines(d.log.String()) {
		var entry map[string]any
		if json.Unmarshal([]byte(line), &entry) == nil && entry["msg"] == message {
			entries = append(entries, entry)
		}
	}
	return entries
}

func (d *daemon) awaitLog(message string, n int) []map[string]any {
	d.t.Helper()
	eventually(d.t, fmt.Sprintf("%d %q in the log", n, message), func() bool { return len(d.logged(message)) >= n })
	return d.logged(message)
}

func (d *daemon) get(path string) string {
	d.t.Helper()
	response, err := http.Get("http://" + d.http + path)
	check(d.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		d.t.Fatalf("GET %s: %s", path, response.Status)
	}
	return string(must(io.ReadAll(response.Body)))
}

// metric returns the sum of the series that begin with "transcache_" + prefix.
func (d *daemon) metric(prefix string) (sum float64) {
	d.t.Helper()
	for line := range strings.Lines(d.get("/metrics")) {
		if strings.HasPrefix(line, "transcache_"+prefix) {
			sum += must(strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64))
		}
	}
	return sum
}

// settle waits until no viewer is left and nothing is being fetched or made.
func (d *daemon) settle() {
	d.t.Helper()
	eventually(d.t, "the sessions to end", func() bool { return d.metric("sessions") == 0 })
	d.awaitRest()
}

func (d *daemon) awaitRest() {
	d.t.Helper()
	work := func() float64 { return d.metric("origin_bytes") + d.metric("transcoded") + d.metric("cache_bytes") }
	eventually(d.t, "the work to stop", func() bool {
		before := work()
		time.Sleep(700 * time.Millisecond)
		return work() == before
	})
}

// workers returns the IDs of the daemon's child processes.
func (d *daemon) workers() (pids []int) {
	for _, stat := range must(filepath.Glob("/proc/[0-9]*/stat")) {
		text, _ := os.ReadFile(stat) // empty if the process has gone
		fields := strings.Fields(string(text[bytes.LastIndexByte(text, ')')+1:]))
		if len(fields) > 1 && fields[0] != "Z" && fields[1] == strconv.Itoa(d.cmd.Process.Pid) {
			pids = append(pids, must(strconv.Atoi(filepath.Base(filepath.Dir(stat)))))
		}
	}
	return pids
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}
