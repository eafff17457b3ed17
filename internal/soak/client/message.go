package client

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	maxHeader = 32 << 10
	maxBody   = 256 << 10
)

var errNotRTSP = errors.New("the server sent something that is not RTSP")

// RefusalError is an answer other than success.
type RefusalError struct {
	Status     int
	RetryAfter time.Duration
}

func (r *RefusalError) Error() string { return fmt.Sprintf("refused with status %d", r.Status) }

// message is an answer or, with status 0, a request from the server.
type message struct {
	status int
	header string
	body   string
}

// cutPacket returns the interleaved packet that begins data, and the bytes that
// it takes up there: 0 if it is not all there yet.
func cutPacket(data []byte) (channel byte, packet []byte, size int) {
	const prefix = 4
	if len(data) < prefix {
		return 0, nil, 0
	}
	if size = prefix + int(binary.BigEndian.Uint16(data[2:])); size > len(data) {
		return 0, nil, 0
	}
	return data[1], data[prefix:size], size
}

// cutMessage is like cutPacket, for a message.
func cutMessage(data []byte) (m message, size int, err error) {
	for line := range bytes.Lines(data) {
		first, whole := size == 0, line[len(line)-1] == '\n'
		switch size += len(line); {
		case size > maxHeader, first && whole && !bytes.Contains(line, []byte("RTSP/")):
			return message{}, 0, errNotRTSP
		case whole && len(bytes.TrimSpace(line)) == 0:
			return parseMessage(string(data[:size]), data[size:])
		}
	}
	return message{}, 0, nil
}

func parseMessage(header string, rest []byte) (m message, size int, err error) {
	m.header = header
	if strings.HasPrefix(header, "RTSP/") {
		_, status, _ := strings.Cut(header, " ")
		if m.status, err = strconv.Atoi(status[:min(3, len(status))]); err != nil || m.status < 100 {
			return message{}, 0, errNotRTSP
		}
	}
	var length int
	if text := m.get("Content-Length"); text != "" {
		if length, err = strconv.Atoi(text); err != nil || length < 0 || length > maxBody {
			return message{}, 0, errNotRTSP
		}
	}
	if length > len(rest) {
		return message{}, 0, nil
	}
	m.body = string(rest[:length])
	return m, len(header) + length, nil
}

func (m message) all(name string) (values []string) {
	for line := range strings.Lines(m.header) {
		if key, value, _ := strings.Cut(line, ":"); strings.EqualFold(key, name) {
			values = append(values, strings.TrimSpace(strings.ReplaceAll(value, "\r", "")))
		}
	}
	return values
}

func (m message) get(name string) string {
	if values := m.all(name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// refusal returns nil for a success.
func (m message) refusal() error {
	if m.status/100 == 2 {
		return nil
	}
	seconds, _ := strconv.ParseUint(m.get("Retry-After"), 10, 16) // unreadable is at once
	return &RefusalError{Status: m.status, RetryAfter: time.Duration(seconds) * time.Second}
}

// parameter returns the value of name in a list such as "a;b=1;c=2".
func parameter(list, name string) string {
	for item := range strings.SplitSeq(list, ";") {
		if key, value, _ := strings.Cut(strings.TrimSpace(item), "="); strings.EqualFold(key, name) {
			return value
		}
	}
	return ""
}

// parsePair reads the ports or channels of RTP and RTCP: "4-5", or just "4".
func parsePair(text string, bits int) (pair [2]int, ok bool) {
	first, second, both := strings.Cut(text, "-")
	a, err := strconv.ParseUint(first, 10, bits)
	b := a + 1
	if both && err == nil {
		b, err = strconv.ParseUint(second, 10, bits)
	}
	return [2]int{int(a), int(b)}, err == nil && b < 1<<bits
}
