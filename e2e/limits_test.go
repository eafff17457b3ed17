package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"golang.org/x/sys/unix"
)

// residentBytes returns the most memory that a process has had.
func residentBytes(pid int) float64 {
	return 1024 * number(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(string(must(os.ReadFile(fmt.Sprint("/proc/", pid, "/status")))))[1])
}

// The daemon has a cap on its memory, and each request one on its time.
func TestEachLimitGetsAQuickRefusal(t *testing.T) {
	t.Parallel()
	wide := made(t, "too-wide.mkv", "-f", "lavfi", "-i", "color=s=8208x16:r=1", "-t", "1", "-c:v", "libx264", "-preset", "ultrafast")
	day := made(t, "too-long.mkv", "-f", "lavfi", "-i", "testsrc2=s=320x180:r=1/900", "-t", "90000", "-c:v", "rawvideo")
	d := serve(t, library(t, wide, day, tiny(t), small(t)), "limits: {block_size: 100KiB, first_request: 1s, connections: 20}\n")
	const gib = 1 << 30
	check(t, unix.Prlimit(d.cmd.Process.Pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: gib, Max: gib}, nil))
	for _, title := range []string{"too-wide.mkv", "too-long.mkv"} {
		c := dial(t, d.url(title))
		c.want(base.StatusUnsupportedMediaType, c.describe())
		check(t, c.socket.Close())
	}
	c := open(t, d.url("source/small.mp4"))
	if c.do(base.Play, c.url).StatusCode == base.StatusOK { // it may have begun before the block outgrew the limit
		c.untilBroken()
	}
	for _, endless := range []struct{ address, head, want string }{
		{d.rtsp, "OPTIONS * RTSP/1.0\r\nX: ", "413"},
		{d.rtsp, "SET_PARAMETER * RTSP/1.0\r\nContent-Length: 2000000000\r\n\r\n", "413"},
		{d.http, "GET / HTTP/1.1\r\nX: ", "431"},
		{d.http, "POST /api/v1/programmes HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2000000000\r\n\r\n\"", "413"},
	} {
		socket := dial(t, "rtsp://"+endless.address).socket
		check(t, socket.SetDeadline(time.Now().Add(20*time.Second)))
		var sending sync.WaitGroup
		sending.Go(func() { _, _ = io.WriteString(socket, endless.head+strings.Repeat("x", 8<<20)) })
		// Linux drops the answer if it resets the connection first.
		if line, err := bufio.NewReader(socket).ReadString('\n'); !strings.Contains(line, endless.want) && !errors.Is(err, syscall.ECONNRESET) {
			t.Errorf("%q and more without end gets %q, %v", endless.head, line, err)
		}
		_ = socket.Close()
		sending.Wait()
	}
	for _, address := range []string{d.rtsp, d.http} {
		idle := dial(t, "rtsp://"+address).socket
		check(t, idle.SetDeadline(time.Now().Add(20*time.Second)))
		if _, err := io.ReadAll(idle); err != nil {
			t.Errorf("a connection that says nothing is kept: %v", err)
		}
	}
	for i := 0; !strings.Contains(d.log.String(), "limits.connections is 20") && i < 2000; i++ {
		dial(t, d.url(""))
	}
	contains(t, d.log.String(), "limits.picture_width", "limits.title_duration", "limits.block_size", "limits.request_size", "limits.connections")
	contains(t, failure(t, "config", "check", written(t, "huge.yaml", strings.Repeat("#\n", 1<<20))), "limit of 1MiB")
	if most := residentBytes(d.cmd.Process.Pid); most > 200e6 && !raceDetector() {
		t.Errorf("the daemon grew to %.0f MB", most/1e6)
	}
}

func TestLimitsOfOneAddress(t *testing.T) {
	t.Parallel()
	const limits = "limits: {connections_per_address: 6, sessions_per_address: 2, failed_logins_per_address: 3%s}\n"
	exempt, d := guarded(t, fmt.Sprintf(limits, "")), guarded(t, fmt.Sprintf(limits, ", exempt: 127.0.0.2"))
	for range 8 {
		open(t, exempt.url("public/a.mp4"))
	}
	open(t, d.url("public/a.mp4"))
	second, third := open(t, d.url("public/a.mp4")), dial(t, d.url("films/a.mp4"))
	third.want(base.StatusServiceUnavailable, third.do(base.Describe, second.url))
	second.teardown()

	guess := func(login string) base.StatusCode {
		return third.do(base.Describe, d.url("films/missing.mp4"), "Authorization", login).StatusCode
	}
	var got []base.StatusCode
	for _, login := range []string{basic("ada", adasWord), basic("bob", "1"), basic("bob", "2"), basic("eve", "3"), basic("bob", "bob-word"), basic("ada", adasWord)} {
		got = append(got, guess(login))
	}
	// A guesser behind the same NAT does not lock out who has logged in from there.
	if want := []base.StatusCode{404, 401, 401, 401, 503, 404}; !slices.Equal(got, want) {
		t.Errorf("logins get %v, want %v", got, want)
	}
	for range 4 {
		dial(t, d.url(""))
	}
	eventually(t, "a connection to be refused", func() bool { return strings.Contains(d.log.String(), "limits.connections_per_address is 6") })
	contains(t, d.log.String(), "limits.sessions_per_address is 2", "limits.failed_logins_per_address is 3")
}
