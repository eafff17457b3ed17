package soak

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"
)

const password = "s@cret#%"

// camera is a live H.265 stream behind a password, served by the library that
// MediaMTX is built on.
type camera struct{ stream *gortsplib.ServerStream }

func (c *camera) admit(conn *gortsplib.ServerConn, r *base.Request) (*base.Response, *gortsplib.ServerStream, error) {
	if !conn.VerifyCredentials(r, "user", password) {
		return &base.Response{StatusCode: base.StatusUnauthorized}, nil, liberrors.ErrServerAuth{}
	}
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *camera) OnDescribe(ctx *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return c.admit(ctx.Conn, ctx.Request)
}

func (c *camera) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return c.admit(ctx.Conn, ctx.Request)
}

func (c *camera) OnPlay(ctx *gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	response, _, err := c.admit(ctx.Conn, ctx.Request)
	return response, err
}

func startCamera(t *testing.T, method auth.VerifyMethod, secure *tls.Config) (address string) {
	c, video := &camera{}, &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{&format.H265{PayloadTyp: 96}}}
	server := &gortsplib.Server{Handler: c, RTSPAddress: "127.0.0.1:0", TLSConfig: secure, AuthMethods: []auth.VerifyMethod{method}}
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	c.stream = &gortsplib.ServerStream{Server: server, Desc: &description.Session{Medias: []*description.Media{video}}}
	if err := c.stream.Initialize(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.stream.Close)
	var filming sync.WaitGroup
	t.Cleanup(filming.Wait)
	filming.Go(func() {
		for i := 0; sleep(t.Context(), 40*time.Millisecond); i++ {
			payload := "\x02\x01\xd0"
			if i%5 == 4 {
				payload = "\x26\x01\xaf"
			}
			header := rtp.Header{Version: 2, Marker: true, PayloadType: 96, SequenceNumber: uint16(i), Timestamp: uint32(3600 * i)}
			if err := c.stream.WritePacketRTP(video, &rtp.Packet{Header: header, Payload: []byte(payload)}); err != nil {
				t.Error(err)
			}
		}
	})
	return server.NetListener().Addr().String()
}

func TestLiveStreamBehindAPassword(t *testing.T) {
	t.Parallel()
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(web.Certificate())

	for name, test := range map[string]struct {
		method           auth.VerifyMethod
		scheme, password string
		trust            *tls.Config
		want             string
	}{
		"Basic":          {auth.VerifyMethodBasic, "rtsp", password, nil, "1 map[] map[]"},
		"Digest":         {auth.VerifyMethodDigestMD5, "rtsp", password, nil, "1 map[] map[]"},
		"SHA-256, rtsps": {auth.VerifyMethodDigestSHA256, "rtsps", password, trust, "1 map[] map[]"},
		"wrong password": {auth.VerifyMethodDigestMD5, "rtsp", "s@cret", nil, "0 map[401:1] map[]"},
		"not trusted":    {auth.VerifyMethodBasic, "rtsps", password, nil, "0 map[] map[connecting: tls: failed to verify"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var secure *tls.Config
			if test.scheme == "rtsps" {
				secure = &tls.Config{Certificates: web.TLS.Certificates}
			}
			config := alone(t, fmt.Sprintf("%s://user:%s@%s/cam?a=b", test.scheme, test.password, startCamera(t, test.method, secure)))
			config.TLS = test.trust
			r := Run(t.Context(), config)
			got := fmt.Sprint(r.Overall(KindStart).Count, r.Refusals, r.Failures)
			if !strings.HasPrefix(got, test.want) || r.Faults.Total() > 0 || strings.Contains(fmt.Sprint(r), "cret") {
				t.Errorf("got %s, want %s: %+v", got, test.want, r)
			}
		})
	}
}
