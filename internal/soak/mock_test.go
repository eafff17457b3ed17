package soak

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"net"
	"net/textproto"
	"strings"
	"sync"
	"testing"
)

// mock is a server of one H.264 title. It answers PLAY with all that it will
// ever send, so that nothing depends on how fast a test runs.
type mock struct {
	live   bool
	media  string
	hangUp bool // after the media
	// answers replace the usual status and headers by method; "" is no answer.
	answers map[string]string
	// heard, if set, is told each request's method, and "RTCP".
	heard func(method string)
}

const keyframe, delta = "\x65\x88", "\x41\x9a"

func interleaved(channel byte, packet string) string {
	return string(binary.BigEndian.AppendUint16([]byte{'$', channel}, uint16(len(packet)))) + packet
}

// frame is a picture in one packet.
func frame(sequence, ms int, payload string) string {
	header := binary.BigEndian.AppendUint16([]byte{0x80, 0x80 | 96}, uint16(sequence))
	return interleaved(6, string(binary.BigEndian.AppendUint32(header, uint32(90*ms)))+"ssrc"+payload)
}

// frames are a second apart, and begin with a keyframe.
func frames(n int) string {
	all := []string{frame(0, 0, keyframe)}
	for i := 1; i < n; i++ {
		all = append(all, frame(i, 1000*i, delta))
	}
	return strings.Join(all, "")
}

func (m mock) start(t *testing.T) (url string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var all sync.WaitGroup
	t.Cleanup(func() {
		listener.Close()
		all.Wait()
	})
	all.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			all.Go(func() { m.serve(conn) })
		}
	})
	return "rtsp://" + listener.Addr().String() + "/title"
}

func (m mock) serve(conn net.Conn) {
	defer conn.Close()
	for r := bufio.NewReader(conn); ; {
		method, url, header := readRequest(r)
		if method == "" {
			return
		}
		if m.heard != nil {
			m.heard(method)
		}
		var body, media string
		answer := "200 OK\r\nSession: s;timeout=1"
		switch method {
		case "RTCP":
			continue
		case "DESCRIBE":
			body = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:v\r\n"
			if !m.live {
				body += "a=range:npt=0-3600\r\n"
			}
			answer += "\r\nContent-Base: " + url + "/base/"
		case "SETUP":
			answer += "\r\nTransport: RTP/AVP/TCP;interleaved=6-7"
			if !strings.HasSuffix(url, "/title/base/v") {
				answer = "404 Not Found"
			}
		case "PLAY":
			answer, media = answer+"\r\nRange: npt=0-\r\nX-Cache: EXACT", m.media
		}
		if other, ok := m.answers[method]; ok && other == "" {
			continue
		}
		fmt.Fprintf(conn, "RTSP/1.0 %s\r\nCSeq: %s\r\nContent-Length: %d\r\n\r\n%s%s",
			cmp.Or(m.answers[method], answer), header.Get("CSeq"), len(body), body, media)
		if m.hangUp && media != "" {
			return
		}
	}
}

// readRequest returns no method at the end of the connection.
func readRequest(r *bufio.Reader) (method, url string, header textproto.MIMEHeader) {
	if prefix, err := r.Peek(4); err == nil && prefix[0] == '$' {
		_, _ = r.Discard(4 + int(binary.BigEndian.Uint16(prefix[2:]))) // the next read fails too
		return "RTCP", "", nil
	}
	text := textproto.NewReader(r)
	line, _ := text.ReadLine() // empty at the end
	header, _ = text.ReadMIMEHeader()
	method, rest, _ := strings.Cut(line, " ")
	url, _, _ = strings.Cut(rest, " ")
	return method, url, header
}
