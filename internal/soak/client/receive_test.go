package client

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
)

const mixed = "$\x00\x00\x02ab\r\nOPTIONS * RTSP/1.0\r\nCSeq: 0\r\n\r\n$\x09\x00\x00" +
	"RTSP/1.0 200 OK\ncseq: 0\nContent-Length: 3\n\n$$$RTSP/1.0 404 No\r\nCSeq: 7\r\n\r\n$\x01\x00\x01c"

type transcript []string

func (s *transcript) RTP(_ int, p []byte, _ time.Time)  { *s = append(*s, "rtp "+string(p)) }
func (s *transcript) RTCP(_ int, p []byte, _ time.Time) { *s = append(*s, "rtcp "+string(p)) }

// readIn returns what a connection makes of a stream that comes in pieces of a size.
func readIn(stream string, size int) (got transcript, err error) {
	c := &Conn{dialer: &Dialer{}, sink: &got, routes: []route{{channels: [2]int{0, 1}}}}
	for r := strings.NewReader(stream); err == nil; {
		err = c.read(func(room []byte) (int, error) { return r.Read(room[:min(size, len(room))]) }).err
	}
	if c.answer != nil {
		got = append(got, fmt.Sprint(c.answer.status, " ", c.answer.body))
	}
	return got, err
}

func TestPacketsAndAnswersAreToldApart(t *testing.T) {
	large := strings.Repeat("x", 0xffff)
	for _, size := range []int{1, 7, 1000, ReadSize} {
		got, err := readIn(mixed+"$\x00\xff\xff"+large, size)
		if want := (transcript{"rtp ab", "rtcp c", "rtp " + large, "200 $$$"}); !errors.Is(err, io.EOF) || !slices.Equal(got, want) {
			t.Errorf("in pieces of %d: got %.20q, %v", size, got, err)
		}
	}
}

func TestWhatIsNotRTSPIsAnError(t *testing.T) {
	for _, stream := range []string{
		"HTTP/1.1 400 Bad Request\r\n", "RTSP/1.0 OK\r\n\r\n", strings.Repeat("x", maxHeader+1),
		"RTSP/1.0 200 OK\r\nContent-Length: -1\r\n\r\n", "RTSP/1.0 200 OK\r\nContent-Length: 999999999\r\n\r\n",
	} {
		if _, err := readIn(stream, ReadSize); !errors.Is(err, errNotRTSP) {
			t.Errorf("%.50q: %v", stream, err)
		}
	}
}

func FuzzStream(f *testing.F) {
	f.Add(mixed, uint8(0))
	f.Add("RTSP/1.0 401 \nWWW-Authenticate: Basic\nContent-Length: x\n\n", uint8(5))
	f.Fuzz(func(t *testing.T, stream string, size uint8) {
		whole, wholeErr := readIn(stream, ReadSize)
		pieces, err := readIn(stream, 1+int(size))
		if !slices.Equal(whole, pieces) || !errors.Is(err, wholeErr) {
			t.Errorf("whole: %q, %v; in pieces: %q, %v", whole, wholeErr, pieces, err)
		}
	})
}
