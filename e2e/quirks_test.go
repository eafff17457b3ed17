package e2e

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"
)

// quirk changes a server's responses, and says which of its packets pass.
type quirk struct {
	response func(*base.Response)
	passes   func(*base.InterleavedFrame) bool
}

// relay returns the URL of an origin that is a server with a quirk.
func relay(t testing.TB, server string, q quirk) string {
	return "rtsp://" + forward(t, server, func(near, far net.Conn) {
		q.copy(conn.NewConn(nil, near), conn.NewConn(bufio.NewReader(far), nil))
	})
}

// forward returns an address that leads to a server, whose answers go through back.
func forward(t testing.TB, server string, back func(near, far net.Conn)) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	var relays sync.WaitGroup
	t.Cleanup(relays.Wait)
	t.Cleanup(func() { _ = listener.Close() })
	relays.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far := must(net.Dial("tcp", server))
			relays.Go(func() {
				defer far.Close()
				_, _ = io.Copy(far, near)
			})
			relays.Go(func() {
				defer near.Close()
				back(near, far)
			})
		}
	})
	return listener.Addr().String()
}

func (q quirk) copy(to, from *conn.Conn) {
	buffer := make([]byte, 2048)
	for message, err := from.Read(); err == nil; message, err = from.Read() {
		switch m := message.(type) {
		case *base.Response:
			if q.response != nil {
				q.response(m)
			}
			_ = to.WriteResponse(m) // if the reader has gone, the next read fails
		case *base.InterleavedFrame:
			if q.passes == nil || q.passes(m) {
				_ = to.WriteInterleavedFrame(m, buffer)
			}
		}
	}
}

func TestOriginsWithQuirks(t *testing.T) {
	t.Parallel()
	path := generate(t, "uneven.mp4", "s=320x180:r=25", 12, h264AAC+"-g 33")
	want, server := pictures(t, path), serve(t, library(t, path), unpaced)
	var packets atomic.Int64
	for name, q := range map[string]quirk{
		"sends no RTCP and so no BYE": {passes: func(f *base.InterleavedFrame) bool { return f.Channel%2 == 0 }},
		"loses packets":               {passes: func(*base.InterleavedFrame) bool { return packets.Add(1)%500 != 0 }},
		"rounds its ranges": {response: func(r *base.Response) {
			if len(r.Header["Range"]) > 0 {
				start, _, _ := strings.Cut(strings.TrimPrefix(r.Header["Range"][0], "npt="), "-")
				r.Header["Range"][0] = fmt.Sprint("npt=", math.Round(number(start)), "-")
			}
		}},
		"gives no parameter sets or RTP-Info": {response: func(r *base.Response) {
			r.Body = []byte(strings.ReplaceAll(string(r.Body), "sprop-parameter-sets", "x"))
			delete(r.Header, "RTP-Info")
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := serve(t, relay(t, server.rtsp, q), unpaced).url("uneven.mp4")
			view(t, url, "9.5-")
			view(t, url, "5.5-")
			_, packets := view(t, url, "0-")
			samePictures(t, "source", decode(t, packets), want)
			_, packets = view(t, strings.Replace(url, "/uneven", "/240p/uneven", 1), "0-")
			if got := len(decode(t, packets)); got != len(want) {
				t.Errorf("240p has %d pictures, want %d", got, len(want))
			}
		})
	}
}
