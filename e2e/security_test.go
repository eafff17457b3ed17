package e2e

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/internal/api"
)

const (
	token      = "operator-token-0123456789"
	signingKey = "signing-key-0123456789"
	adasWord   = "ada-p@ss:word"
)

func basic(name, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

// guarded serves films/, which ada may play; staff/, which bob may; and public/.
func guarded(t *testing.T, more string) *daemon {
	dir := t.TempDir()
	for _, folder := range []string{"films", "filmsx", "staff", "public"} {
		copyFile(t, tiny(t), filepath.Join(dir, folder, "a.mp4"))
	}
	check(t, os.CopyFS(dir+"/staff/layered", os.DirFS(layersFixture)))
	hash := exec.CommandContext(t.Context(), binaryPath(), "password", "bob")
	hash.Stdin = strings.NewReader("bob-word\n")
	return serveWith(t, []string{"ADA=" + adasWord}, dir, fmt.Sprintf(unpaced+`
users:
  - {name: ada, password: "env:ADA", allow: [films]}
  - {name: bob, password: "file:%s", allow: [staff], tier: paying}
public: [public]
signing_key: %s
api_token: %s
%s`, written(t, "bob", string(must(hash.Output()))), signingKey, token, more))
}

func TestRightsAreTheSameCachedOrNotOnEveryFrontEnd(t *testing.T) {
	t.Parallel()
	d := guarded(t, "")
	sign := func(args ...string) string {
		out, _ := command(t, "env", append([]string{"TRANSCACHE_SIGNING_KEY=" + signingKey, binaryPath(), "sign"}, args...)...)
		return "?" + strings.TrimSpace(out)
	}
	ada, bob, signed := basic("ada", adasWord), basic("bob", "bob-word"), sign("staff/a.mp4")
	segment := path.Base(d.linked("/hls/source/staff/a.mp4/index.m3u8", "Authorization", bob)[1])
	composed := d.want(http.StatusOK, http.MethodPost, "/api/v1/programmes", `{"titles": ["staff/a.mp4"], "max_seconds": 2}`, "Authorization", bob)
	programme := parsed[api.Programme](composed.body).Title
	d.want(http.StatusForbidden, http.MethodPost, "/api/v1/programmes", `{"titles": ["films/a.mp4", "staff/a.mp4"], "max_seconds": 2}`, "Authorization", ada)
	d.run("purge", "--all")
	for range 2 {
		for _, c := range []struct {
			title, login, query string
			status              int
		}{
			{"public/a.mp4", "", "", 200},
			{"films/a.mp4", "", "", 401},
			{"films/missing.mp4", "", "", 401},
			{"films/a.mp4", basic("ada", "guess"), "", 401},
			{"films/a.mp4", basic("eve", ""), "", 401},
			{"films/a.mp4", ada, "", 200},
			{"filmsx/a.mp4", ada, "", 403},
			{"staff/a.mp4", ada, "", 403},
			{"staff/a.mp4", bob, "", 200},
			{"staff/a.mp4", "", signed, 200},
			{"films/a.mp4", "", signed, 403},
			{"staff/a.mp4", "", strings.Replace(signed, "expires=", "expires=1", 1), 403},
			{"staff/a.mp4", "", sign("staff/a.mp4", "--for=-5s"), 403},
			{"staff/layered", ada, "", 403},
			{"staff/layered/manifest.json", ada, "", 403},
			{programme, "", "", 401},
			{programme, ada, "", 403},
			{programme, bob, "", 200},
		} {
			viewer := dial(t, d.url("source/"+c.title)+c.query)
			viewer.want(base.StatusCode(c.status), viewer.describe("Authorization", c.login))
			d.want(c.status, http.MethodGet, "/hls/source/"+c.title+"/index.m3u8"+c.query, "", "Authorization", c.login)
			if c.title == "staff/a.mp4" {
				d.want(c.status, http.MethodGet, "/hls/source/staff/a.mp4/"+segment+c.query, "", "Authorization", c.login)
			}
		}
		for login, status := range map[string]int{"": 401, ada: 403, bob: 200} {
			d.want(status, http.MethodGet, "/layers/staff/layered/0.mp4", "", "Authorization", login)
		}
		d.run("warm", "films/a.mp4", "filmsx/a.mp4", "staff/a.mp4", programme, "--end", "2s")
	}
	skipping := dial(t, d.url("staff/a.mp4"))
	skipping.want(base.StatusUnauthorized, skipping.do(base.Setup, skipping.url+"/trackID=0", "Transport", "RTP/AVP/TCP"))
	if a := d.want(http.StatusOK, http.MethodGet, "/hls/source/staff/a.mp4/"+segment+signed, ""); !strings.HasPrefix(a.header.Get("Cache-Control"), "private") {
		t.Errorf("a shared cache may keep what needs a login: %v", a.header)
	}

	want := pictures(t, tiny(t))
	samePictures(t, "Digest", pictures(t, record(t, from("tcp", "rtsp://bob:bob-word@"+d.rtsp+"/source/staff/a.mp4"))), want)
	samePictures(t, "a signed URL", pictures(t, record(t, from("tcp", d.url("source/staff/a.mp4")+signed))), want)
	samePictures(t, "a signed playlist", pictures(t, d.web("/hls/source/staff/a.mp4/index.m3u8")+signed), want)
	command(t, "gst-launch-1.0", "rtspsrc", "location="+d.url("films/a.mp4"), "user-id=ada", "user-pw="+adasWord, "protocols=tcp", "!", "fakesink", "num-buffers=3")

	shown := d.get("/metrics") + d.get("/api/v1/status") + d.get("/api/v1/sessions")
	d.stop()
	for _, secret := range []string{adasWord, "bob-word", "guess", token, signingKey, ada[6:], signed[len(signed)-20:]} {
		if strings.Contains(shown+d.log.String(), secret) {
			t.Errorf("%q is in the log, the metrics or the API", secret)
		}
	}
}

func TestStateChangesNeedATokenOrLoopback(t *testing.T) {
	t.Parallel()
	d := guarded(t, "http_hosts: [cache.example]\n")
	const relayed = "X-Forwarded-For"
	for _, route := range new(api.Server).Routes()[1:] {
		method, path, _ := strings.Cut(regexp.MustCompile(`\{.*`).ReplaceAllString(route.Pattern, "1"), " ")
		d.want(http.StatusUnauthorized, method, path, "{}", relayed, "127.0.0.9")
		d.want(http.StatusUnauthorized, method, path, "{}", "Host", "cache.example")
		d.want(http.StatusUnauthorized, method, path, "{}", "Authorization", "Bearer wrong")
		d.want(http.StatusForbidden, method, path, "{}", "Host", "rebound.example")
		if method != http.MethodGet {
			d.want(http.StatusForbidden, method, path, "{}", "Origin", "http://other.example")
			d.want(http.StatusForbidden, method, path, "{}", "Sec-Fetch-Site", "cross-site")
		}
	}
	d.want(http.StatusUnauthorized, http.MethodDelete, "/api/v1/cache", "", relayed, "127.0.0.9", "Authorization", basic("ada", adasWord))
	d.want(http.StatusOK, http.MethodDelete, "/api/v1/cache", "", relayed, "127.0.0.9", "Host", "cache.example", "Authorization", "Bearer "+token)
	if a := d.want(http.StatusNotFound, http.MethodGet, "/hls/source/public/b.mp4/index.m3u8", "", relayed, "127.0.0.9"); strings.Contains(a.body, "openat") {
		t.Errorf("a stranger is told %s", a.body)
	}
}

func TestNoPathLeavesTheOrigin(t *testing.T) {
	t.Parallel()
	outside := library(t, tiny(t))
	dir := filepath.Join(outside, "inside")
	copyFile(t, written(t, "list", "#EXTM3U\n#EXT-X-TARGETDURATION:12\n#EXTINF:12,\n../tiny.mp4\n#EXT-X-ENDLIST\n"), dir+"/list.m3u8")
	check(t, os.Symlink("..", dir+"/up"))
	var escaped atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(path.Clean(strings.ReplaceAll(r.URL.Path, `\`, "/")), "/inside/") {
			escaped.Store(true)
		}
		http.NotFound(w, r)
	}))
	defer server.Close()
	d := serve(t, dir, "origins: [{prefix: web, origin: "+server.URL+"/inside}]\n")
	for _, name := range []string{
		"../tiny.mp4", "%2e%2e/tiny.mp4", "..%2ftiny.mp4", "%252e%252e/tiny.mp4", "..%5ctiny.mp4", "..;/tiny.mp4", "up/tiny.mp4", "list.m3u8",
		"a%00/../../tiny.mp4", outside + "/tiny.mp4", "_programmes/../../tiny.mp4",
	} {
		for _, title := range []string{name, "web/" + name} {
			socket := dial(t, d.url("")).socket
			must(fmt.Fprintf(socket, "DESCRIBE rtsp://%s/source/%s RTSP/1.0\r\nCSeq: 1\r\n\r\n", d.rtsp, title))
			if line := must(bufio.NewReader(socket).ReadString('\n')); !strings.Contains(line, " 404 ") && !strings.Contains(line, " 415 ") {
				t.Errorf("%s gets %s", title, line)
			}
			for _, route := range []string{"/hls/source/%s/index.m3u8", "/api/v1/thumbnails/%s", "/layers/%s/0.mp4", "/static/%s"} {
				if a := request(t, http.MethodGet, d.web(fmt.Sprintf(route, title)), ""); a.status == http.StatusOK {
					t.Errorf("%s is served by %s", title, route)
				}
			}
		}
	}
	if escaped.Load() {
		t.Error("a web origin was asked for something outside its URL")
	}
}

func TestRTPGoesOnlyToWhoAsked(t *testing.T) {
	t.Parallel()
	c := dial(t, serve(t, library(t, tiny(t)), "").url("tiny.mp4"))
	other := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 2)}))
	defer other.Close()
	port := other.LocalAddr().(*net.UDPAddr).Port
	own, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	check(t, err)
	defer own.Close()
	r := c.want(base.StatusOK, c.do(base.Setup, c.url+"/trackID=0", "Transport", fmt.Sprintf("RTP/AVP;unicast;destination=127.0.0.2;client_port=%d-%[1]d", port)))
	c.session, _, _ = strings.Cut(r.Header["Session"][0], ";")
	c.play("0-")
	check(t, own.SetReadDeadline(time.Now().Add(30*time.Second)))
	must(own.Read(make([]byte, 2000)))
	check(t, other.SetReadDeadline(time.Now().Add(200*time.Millisecond)))
	if _, err := other.Read(make([]byte, 2000)); err == nil {
		t.Error("a packet went to the destination that the viewer named")
	}
}

func TestTLSTakesUpANewCertificate(t *testing.T) {
	t.Parallel()
	cert, key := certificate(t)
	d := serve(t, library(t, tiny(t)), fmt.Sprintf(unpaced+"rtsps: 127.0.0.1:0\nhttps: 127.0.0.1:0\ntls_certificate: %s\ntls_key: %s\n", cert, key))
	rtsps, https := d.logged("serving")[0]["rtsps"].(string), d.logged("serving")[0]["https"].(string)
	samePictures(t, "RTSPS", pictures(t, record(t, from("tcp", "rtsps://"+rtsps+"/tiny.mp4"))), pictures(t, tiny(t)))
	samePictures(t, "HTTPS", pictures(t, "https://"+https+"/hls/source/tiny.mp4/index.m3u8"), pictures(t, tiny(t)))
	nextCert, nextKey := certificate(t)
	shows := func(file string) {
		t.Helper()
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(must(os.ReadFile(file)))
		for _, address := range []string{rtsps, https} {
			conn, err := tls.Dial("tcp", address, &tls.Config{RootCAs: roots})
			check(t, err)
			check(t, conn.Close())
		}
	}
	check(t, os.Rename(nextKey, key))
	shows(cert) // half a pair is not taken up
	copyFile(t, nextCert, cert)
	shows(nextCert)
}

func TestWorkersAreConfined(t *testing.T) {
	t.Parallel()
	d := serveWith(t, []string{"SECRET=kept"}, library(t, tiny(t)), "limits: {worker_memory: 1GiB}\n")
	for _, pid := range d.workers() {
		read := func(name string) string {
			text, _ := os.ReadFile(fmt.Sprint("/proc/", pid, "/", name)) // a confined process may not be looked into
			return string(text)
		}
		eventually(t, "a filter of system calls", func() bool { return strings.Contains(read("status"), "Seccomp:\t2") })
		if status := read("status"); strings.Contains(status, "Uid:\t0") || !strings.Contains(status, "NoNewPrivs:\t1") || strings.Contains(read("environ"), "kept") {
			t.Errorf("a worker has privileges or secrets:\n%s", status)
		}
		if !regexp.MustCompile(`Max data size +1073741824`).MatchString(read("limits")) {
			t.Errorf("a worker's limits are\n%s", read("limits"))
		}
	}
}
