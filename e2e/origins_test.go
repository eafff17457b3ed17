package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// certificate writes a self-signed certificate for 127.0.0.1, and its key.
func certificate(t testing.TB) (cert, key string) {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	encoded := func(kind string, der []byte) string {
		return written(t, "tls.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return encoded("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))),
		encoded("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}

func TestOriginsUnderPrefixes(t *testing.T) {
	t.Parallel()
	const name, password = "a b@%é.mp4", "p@ss#w%rd"
	dir := t.TempDir()
	copyFile(t, small(t), filepath.Join(dir, "small.mp4"))
	copyFile(t, small(t), filepath.Join(dir, "deep", name))
	cert, key := certificate(t)
	withUser := func(o *gstOrigin, password string) string {
		return strings.Replace(o.url, "//", "//me:"+password+"@", 1)
	}
	digest, secure := startGst(t, dir, "--digest", "me", password), startGst(t, dir, "--tls", cert, key, "--basic", "me", password)
	origins := map[string]string{
		"disk": dir, "web/films": "http://" + startNginx(t, dir).address + "/films", "digest": withUser(digest, password),
		"wrong": withUser(digest, "guess"), "udp": startGst(t, dir, "--udp").url,
		"tls":   strings.Replace(withUser(secure, password), "rtsp:", "rtsps:", 1),
		"proxy": strings.Replace(serve(t, dir, unpaced).url("source"), "//", "//me:"+password+"@", 1),
	}
	var list strings.Builder
	for prefix, origin := range origins {
		fmt.Fprintf(&list, "  - {prefix: /%s/, origin: %q}\n", prefix, origin)
	}
	config := unpaced + "origins:\n" + list.String()
	stranger := serve(t, "", config)
	d, want := serveWith(t, []string{"SSL_CERT_FILE=" + cert}, "", config), pictures(t, small(t))
	for _, path := range []string{"disk/deep/" + name, "web/films/deep/" + name, "proxy/deep/" + name, "digest/small.mp4", "udp/small.mp4", "tls/small.mp4"} {
		_, packets := view(t, d.url("source/"+path), "10-")
		samePictures(t, path, decode(t, packets), want[10*25:])
	}
	for url, status := range map[string]base.StatusCode{
		d.url("small.mp4"): 404, d.url("web/small.mp4"): 404, d.url("diskette/small.mp4"): 404, d.url("disk"): 404,
		d.url("wrong/small.mp4"): 502, stranger.url("tls/small.mp4"): 502,
	} {
		c := dial(t, url)
		c.want(status, c.describe())
	}
	if strings.Contains(d.log.String(), "ss#w") {
		t.Error("the log shows the password")
	}
}

func TestRenditionsAreVersionsOfOneTitle(t *testing.T) {
	t.Parallel()
	best := generate(t, "talk_900.mp4", "s=640x360:r=25", 12, h264AAC+"-g 50 -b:v 900k")
	low := generate(t, "talk_300.mp4", "s=426x240:r=25", 12, h264AAC+"-g 37 -b:v 270k -b:a 48k")
	least := generate(t, "talk_56.mp4", "s=160x90:r=25", 12, h264AAC+"-g 60 -b:v 40k -b:a 16k")
	server := startNginx(t, library(t, best, low, least))
	d := serve(t, "", unpaced+fmt.Sprintf(`origins:
  - origin: http://%s/films
    renditions: ['{name}_56{ext}', '{name}_300{ext}', '{name}_900{ext}', '{name}_2000{ext}']`, server.address))

	// The first 6 s of the best are cached. 240p is made from them, and then
	// comes from the origin's own, whose keyframes are at 5.92 and 7.4 s.
	_, packets := view(t, d.url("source/talk.mp4"), "0-3.9")
	samePictures(t, "source", decode(t, packets)[:90], pictures(t, best)[:90])
	d.settle()
	before := server.sent()
	c := open(t, d.url("240p/talk.mp4"))
	if result := c.play("0-"); result != "transcode" {
		t.Errorf("X-Cache is %s", result)
	}
	packets = c.toEnd()
	var times []float64
	for _, p := range packets {
		if p.endsPicture() {
			times = append(times, c.pts(p))
		}
	}
	checkEveryMomentOnce(t, times)
	got := decode(t, packets)
	if c.teardown(); len(got) != 300 {
		t.Fatalf("240p has %d pictures", len(got))
	}
	samePictures(t, "the end of 240p", got[185:], pictures(t, low)[185:])
	if cost := server.sent() - before; cost > fileSize(low) {
		t.Errorf("it cost the origin %.0f bytes, more than all of the 240p file", cost)
	}
	watch(t, from("tcp", d.url("240p/talk.mp4"))).checkInStep(t, 12)

	slow := open(t, d.url("talk.mp4"), "Bandwidth", "80000")
	slow.play("0-")
	samePictures(t, "a link below the ladder", decode(t, slow.toEnd()), pictures(t, least))
	_, packets = view(t, d.url("talk_300.mp4"), "0-")
	samePictures(t, "a rendition by its own name", decode(t, packets), pictures(t, low))
	missing := dial(t, d.url("talk_2000.mp4"))
	missing.want(base.StatusNotFound, missing.describe())
}
