package e2e

import (
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

func TestRefusalsNameTheirCauseAndSpareOthers(t *testing.T) {
	t.Parallel()
	dir := library(t, small(t), large(t))
	write := func(name, text string) { check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)) }
	write("notes.mp4", strings.Repeat("not a video\n", 500))
	write("empty.mp4", "")
	write("list.mp4", "ffconcat version 1.0\nfile small.mp4\n")
	check(t, os.Mkdir(filepath.Join(dir, "folder"), 0o700))
	check(t, os.Symlink(small(t), filepath.Join(dir, "outside.mp4")))
	check(t, syscall.Mkfifo(filepath.Join(dir, "pipe.mp4"), 0o600))
	d := serve(t, dir, "limits: {picture_width: 1000, picture_height: 700}\n")
	bystander := open(t, d.url("small.mp4"))
	bystander.play("8-")

	for i, tc := range []struct {
		path   string
		status base.StatusCode
		cause  string
	}{
		{"missing.mp4", 404, "no such file"},
		{"360p/missing.mp4", 404, "no such file"},
		{"", 404, "not a plain path"},
		{"folder", 404, "not a file"},
		{"pipe.mp4", 404, "not a file"},
		{"../" + filepath.Base(dir) + "/small.mp4", 404, "not a plain path"},
		{"outside.mp4", 404, "escapes"},
		{"notes.mp4", 415, "not a video"},
		{"empty.mp4", 415, "not a video"},
		{"list.mp4", 415, "not a video"},
		{"large.mp4", 415, "limits.picture_width"},
	} {
		c := dial(t, d.url(tc.path))
		c.want(tc.status, c.describe())
		if logged := d.awaitLog("refused", i+1)[i]["error"].(string); !strings.Contains(logged, tc.cause) {
			t.Errorf("%q is logged as %q, want %q in it", tc.path, logged, tc.cause)
		}
	}

	c := open(t, d.url("small.mp4"))
	for _, bad := range []string{"npt=13-", "npt=5-2", "npt=-5-", "npt=soon-", "smpte=0:00:01-"} {
		c.want(base.StatusInvalidRange, c.do(base.Play, c.url, "Range", bad))
	}
	c.want(base.StatusSessionNotFound, c.do(base.Play, c.url, "Session", "another"))
	c.want(base.StatusMethodNotAllowed, c.do(base.Record, c.url))
	c.want(base.StatusNotFound, c.do(base.Setup, c.url+"/trackID=2", "Transport", "RTP/AVP/TCP"))
	c.want(base.StatusUnsupportedTransport, c.do(base.Setup, c.url+"/trackID=0", "Transport", "RTP/AVP;multicast"))
	c.play("12-")

	for request, want := range map[string]string{
		"GET / HTTP/1.1\r\n\r\n": "400",
		"OPTIONS * RTSP/1.0\r\n" + strings.Repeat("X: "+strings.Repeat("x", 1000)+"\r\n", 70): "413",
	} {
		socket := dial(t, d.url("")).socket
		_, _ = io.WriteString(socket, request) // the daemon may not wait for all of it
		if answer, _ := io.ReadAll(socket); !strings.HasPrefix(string(answer), "RTSP/1.0 "+want) {
			t.Errorf("%.20q got %q, want status %s", request, answer, want)
		}
	}
	samePictures(t, "a viewer meanwhile", decode(t, bystander.toEnd()), pictures(t, small(t))[8*25:])
}

func TestFailingOrigins(t *testing.T) {
	t.Parallel()
	silent := must(net.Listen("tcp", "127.0.0.1:0"))
	defer silent.Close()
	gst := startGst(t, library(t, small(t)))
	for origin, status := range map[string]base.StatusCode{
		"rtsp://user:p@ss#w%rd@127.0.0.1:" + freePort(t): base.StatusBadGateway,
		"rtsp://" + silent.Addr().String():               base.StatusGatewayTimeout,
		gst.url + "/elsewhere":                           base.StatusNotFound,
	} {
		d := serve(t, origin, "origin_timeout: 2s\n")
		c := dial(t, d.url("small.mp4"))
		c.want(status, c.describe())
		if d.awaitLog("refused", 1); strings.Contains(d.log.String(), "ss#w") {
			t.Errorf("the log shows the password")
		}
	}

	// An origin that dies in mid-title ends its viewer, and leaves no half block.
	d := serve(t, gst.url, "origin_retry: 1s\n")
	c := open(t, d.url("small.mp4"))
	c.play("0-")
	c.until(2)
	gst.stop()
	c.toEnd()
	if end := d.awaitLog("session", 1)[0]["end"].(string); !strings.Contains(end, "the origin failed") {
		t.Errorf("the session ended with %q", end)
	}
	if last := must(filepath.Glob(d.cache + "/*/*/*.last")); len(last) > 0 {
		t.Errorf("the cache takes %v for the end of the title", last)
	}
}

func TestStartupErrorsNameTheirCause(t *testing.T) {
	t.Parallel()
	dir := library(t, small(t))
	running := serve(t, dir, "")
	config := filepath.Join(t.TempDir(), "bad.yaml")
	check(t, os.WriteFile(config, []byte("policy: lru\ncache_sise: 1GiB\n"), 0o600))
	for want, flags := range map[string][]string{
		"--rtsp":             {"--rtsp", running.rtsp},
		"already in use":     {"--http", running.http},
		"another transcache": {"--cache-dir", running.cache},
		"not transcache's":   {"--cache-dir", dir},
		"cache_size":         {"--config", config},
		"--cache-size":       {"--cache-size", "lots"},
		"tec-11":             {"--policy", "best"},
		"no such file":       {"--origin", dir + "/missing"},
		"not ftp://":         {"--origin", "ftp://127.0.0.1/"},
		"not a URL":          {"--origin", "rtsp://"},
	} {
		args := append([]string{"serve", "--origin", dir, "--cache-dir", t.TempDir(), "--rtsp", "127.0.0.1:0", "--http", "127.0.0.1:0"}, flags...)
		if out, err := exec.CommandContext(t.Context(), binaryPath(), args...).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%v: got %v and %q, want a failure that says %q", flags, err, out, want)
		}
	}
}

func TestKilledWorkersCostTheViewerNothing(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, oneBlock(t)), unpaced)
	c := open(t, d.url("360p/one-block.mp4"))
	c.play("0-")
	packets := c.until(1)
	killed := d.workers()
	// All stop before any dies. Otherwise the block's one retry could begin in a
	// worker that is still to be killed, which is a second crash.
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGKILL} {
		for _, pid := range killed {
			check(t, syscall.Kill(pid, signal))
		}
	}
	if n := len(decode(t, append(packets, c.toEnd()...))); n != 250 {
		t.Errorf("got %d pictures, want 250", n)
	}
	watch(t, from("tcp", c.url)).checkInStep(t, 10)
	if crashes := d.metric("worker_crashes"); int(crashes) != len(killed) {
		t.Errorf("counted %.0f crashes of %d workers", crashes, len(killed))
	}
}

func TestShutdownEndsViewersAndWorkers(t *testing.T) {
	t.Parallel()
	d := serve(t, library(t, long(t)), "")
	if d.get("/healthz") != "ok\n" {
		t.Error("/healthz does not say ok")
	}
	c := open(t, d.url("240p/long.mp4"))
	c.play("0-")
	c.until(1)
	workers := d.workers()
	d.stop()
	c.toEnd() // fails without a BYE
	for _, pid := range workers {
		if syscall.Kill(pid, 0) == nil {
			t.Errorf("worker %d outlived the daemon", pid)
		}
	}
	if sessions := d.logged("session"); len(workers) == 0 || len(sessions) != 1 || sessions[0]["end"] != "the daemon is stopping" {
		t.Errorf("had %d workers and the sessions %v", len(workers), sessions)
	}
}
