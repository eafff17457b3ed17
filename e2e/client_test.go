package e2e

import (
	"bufio"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
)

// client is a viewer over TCP that shows what players hide. Track 0 is video.
type client struct {
	t       testing.TB
	socket  net.Conn
	conn    *conn.Conn
	url     string
	session string
	cseq    int
	sdp     string
	tracks  int

	// Of the last PLAY.
	start float64
	info  headers.RTPInfo
	// unread are packets that arrived before the last response.
	unread []packet
}

type packet struct {
	track int
	rtp   *rtp.Packet // or else
	rtcp  []rtcp.Packet
}

func (p packet) isBye() bool {
	if len(p.rtcp) == 0 {
		return false
	}
	_, bye := p.rtcp[len(p.rtcp)-1].(*rtcp.Goodbye)
	return bye
}

func (p packet) endsPicture() bool { return p.track == 0 && p.rtp != nil && p.rtp.Marker }

func dial(t testing.TB, url string) *client {
	t.Helper()
	socket, err := net.Dial("tcp", must(base.ParseURL(url)).Host)
	check(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return &client{t: t, socket: socket, conn: conn.NewConn(bufio.NewReaderSize(socket, 64<<10), socket), url: url}
}

// do sends a request with headers given as name, value, name, value ….
func (c *client) do(method base.Method, url string, fields ...string) *base.Response {
	c.t.Helper()
	c.cseq++
	header := base.Header{"CSeq": {strconv.Itoa(c.cseq)}}
	if c.session != "" {
		header["Session"] = base.HeaderValue{c.session}
	}
	for i := 0; i < len(fields); i += 2 {
		header[fields[i]] = base.HeaderValue{fields[i+1]}
	}
	check(c.t, c.conn.WriteRequest(&base.Request{Method: method, URL: must(base.ParseURL(url)), Header: header}))
	for {
		p, response, err := c.read(30 * time.Second)
		check(c.t, err)
		if response != nil {
			return response
		}
		c.unread = append(c.unread, p)
	}
}

func (c *client) read(timeout time.Duration) (packet, *base.Response, error) {
	_ = c.socket.SetReadDeadline(time.Now().Add(timeout))
	what, err := c.conn.Read()
	if err != nil {
		return packet{}, nil, err
	}
	frame, ok := what.(*base.InterleavedFrame)
	if !ok {
		return packet{}, what.(*base.Response), nil
	}
	p := packet{track: frame.Channel / 2}
	if frame.Channel%2 == 1 {
		p.rtcp, err = rtcp.Unmarshal(frame.Payload)
		return p, nil, err
	}
	p.rtp = &rtp.Packet{}
	return p, nil, p.rtp.Unmarshal(frame.Payload)
}

func (c *client) next() packet {
	c.t.Helper()
	p, _, err := c.read(30 * time.Second)
	if err != nil {
		c.t.Fatalf("%s: %v", c.url, err)
	}
	return p
}

// describe sends DESCRIBE and, if it succeeds, sets up every track.
func (c *client) describe(fields ...string) *base.Response {
	c.t.Helper()
	response := c.do(base.Describe, c.url, fields...)
	c.sdp = string(response.Body)
	for line := range strings.Lines(c.sdp) {
		if control, ok := strings.CutPrefix(strings.TrimSpace(line), "a=control:"); ok && control != "*" {
			channels := strconv.Itoa(2*c.tracks) + "-" + strconv.Itoa(2*c.tracks+1)
			r := c.want(base.StatusOK, c.do(base.Setup, c.controlURL(response, control), "Transport", "RTP/AVP/TCP;unicast;interleaved="+channels))
			c.session, _, _ = strings.Cut(r.Header["Session"][0], ";")
			c.tracks++
		}
	}
	return response
}

// controlURL resolves a track's control, which other servers write in other ways.
func (c *client) controlURL(description *base.Response, control string) string {
	if strings.HasPrefix(control, "rtsp://") {
		return control
	}
	return append(description.Header["Content-Base"], c.url+"/")[0] + control
}

func (c *client) want(status base.StatusCode, r *base.Response) *base.Response {
	c.t.Helper()
	if r.StatusCode != status {
		c.t.Fatalf("%s: got status %d %s, want %d", c.url, r.StatusCode, r.StatusMessage, status)
	}
	return r
}

func open(t testing.TB, url string, fields ...string) *client {
	t.Helper()
	c := dial(t, url)
	c.want(base.StatusOK, c.describe(fields...))
	return c
}

// play plays a range, or resumes if it is empty, and returns X-Cache.
func (c *client) play(npt string) string {
	c.t.Helper()
	return strings.Join(c.playWith(npt).Header["X-Cache"], "")
}

func (c *client) playWith(npt string, fields ...string) *base.Response {
	c.t.Helper()
	if npt != "" {
		fields = append(fields, "Range", "npt="+npt)
	}
	r := c.want(base.StatusOK, c.do(base.Play, c.url, fields...))
	if r.Header["X-Cache"] == nil { // a peer, which may tell no position
		return r
	}
	start, _, _ := strings.Cut(strings.TrimPrefix(r.Header["Range"][0], "npt="), "-")
	c.start, c.info = number(start), nil
	check(c.t, c.info.Unmarshal(r.Header["RTP-Info"]))
	return r
}

// pts returns a packet's place in the title, as a player works it out.
func (c *client) pts(p packet) float64 {
	rate := [...]float64{90000, sampleRate}[p.track]
	return c.start + float64(int32(p.rtp.Timestamp-*c.info[p.track].Timestamp))/rate
}

// until reads up to the first picture at or after a time, or to the end.
func (c *client) until(seconds float64) (packets []packet) {
	c.t.Helper()
	for byes := 0; byes < c.tracks; {
		p := c.next()
		if packets = append(packets, p); p.isBye() {
			byes++
		} else if p.endsPicture() && c.pts(p) >= seconds {
			break
		}
	}
	return packets
}

func (c *client) toEnd() []packet { return c.until(1e9) }

func (c *client) teardown() {
	c.t.Helper()
	c.want(base.StatusOK, c.do(base.Teardown, c.url))
}

// view plays a range of a title to its end, and returns X-Cache and the packets.
func view(t testing.TB, url, npt string) (string, []packet) {
	t.Helper()
	c := open(t, url)
	result, packets := c.play(npt), c.toEnd()
	c.teardown()
	return result, packets
}

// decode returns the hashes of the H.264 pictures in packets.
func decode(t testing.TB, packets []packet) []string {
	t.Helper()
	var stream []byte
	var depacketiser codecs.H264Packet
	for _, p := range packets {
		if p.track == 0 && p.rtp != nil {
			stream = append(stream, must(depacketiser.Unmarshal(p.rtp.Payload))...)
		}
	}
	path := filepath.Join(t.TempDir(), "received.h264")
	check(t, os.WriteFile(path, stream, 0o600))
	return pictures(t, path)
}
