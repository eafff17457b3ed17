package client

import (
	"cmp"
	"errors"
	"io"
	"os"
	"slices"
	"strconv"
	"syscall"
	"time"
)

// reading is the outcome of one read.
type reading struct {
	drained bool
	err     error
}

// Receive reads once from the connection, waiting no later than until, and
// hands the packets to the sink. drained says that it got all that there was.
func (c *Conn) Receive(until time.Time) (drained bool, err error) {
	if !until.Equal(c.deadline) {
		c.deadline = until
		_ = c.socket.SetReadDeadline(until) // if the socket is closed, reading says so
	}
	if c.raw == nil {
		// TLS yields a record at a time, however many are waiting.
		c.last = reading{err: c.read(c.socket.Read).err}
	} else if err := c.raw.Read(c.onReadable); err != nil {
		c.last = reading{err: err}
	}
	switch {
	case errors.Is(c.last.err, os.ErrDeadlineExceeded):
		return false, nil
	case errors.Is(c.last.err, io.EOF):
		return false, errors.New("the server closed the connection")
	default:
		return c.last.drained, c.last.err
	}
}

// Nap lets media gather in the system's buffer. Until a read has to wait again,
// the system is told not to announce each arrival, which costs more than reading it.
func (c *Conn) Nap(length time.Duration) {
	if c.raw != nil && !c.muted {
		_ = c.raw.Control(func(fd uintptr) { c.mute(fd, true) }) // if the socket is closed, reading says so
	}
	time.Sleep(length)
}

func (c *Conn) mute(fd uintptr, muted bool) {
	threshold := 1
	if c.muted = muted; muted {
		threshold = ReadSize
	}
	_ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVLOWAT, threshold) // only a saving
}

// tryRead does not wait, so that a viewer who is waiting holds no buffer.
func (c *Conn) tryRead(fd uintptr) (done bool) {
	c.last = c.read(func(room []byte) (int, error) { return syscall.Read(int(fd), room) })
	if !errors.Is(c.last.err, syscall.EAGAIN) {
		return true
	}
	if c.muted {
		c.mute(fd, false)
	}
	return false
}

func (c *Conn) read(fill func(room []byte) (int, error)) reading {
	buffer := c.dialer.borrow()
	defer c.dialer.buffers.Put(buffer)
	var data []byte
	if len(c.partial) < ReadSize/2 {
		data = buffer[:copy(buffer[:], c.partial)]
	} else {
		c.partial = slices.Grow(c.partial, ReadSize) // for an outsize message
		data = c.partial
	}
	n, err := fill(data[len(data):cap(data)])
	if n <= 0 {
		return reading{err: cmp.Or(err, io.EOF)}
	}
	data = data[:len(data)+n]
	rest, err := c.dispatch(data, time.Now())
	c.partial = append(c.partial[:0], rest...)
	return reading{len(data) < cap(data), err}
}

// dispatch consumes the whole packets and messages that begin data.
func (c *Conn) dispatch(data []byte, at time.Time) (rest []byte, err error) {
	for size := 1; size > 0 && len(data) > 0; data = data[size:] {
		switch data[0] {
		case '\r', '\n':
			size = 1
		case '$':
			var channel byte
			var packet []byte
			if channel, packet, size = cutPacket(data); size > 0 {
				c.deliver(int(channel), packet, at)
			}
		default:
			if size, err = c.takeMessage(data); err != nil {
				return nil, err
			}
		}
	}
	return data, nil
}

func (c *Conn) deliver(channel int, packet []byte, at time.Time) {
	for track := range c.routes {
		switch channels := &c.routes[track].channels; channel {
		case channels[rtpFlow]:
			c.sink.RTP(track, packet, at)
		case channels[rtcpFlow]:
			c.sink.RTCP(track, packet, at)
		}
	}
}

func (c *Conn) takeMessage(data []byte) (size int, err error) {
	m, size, err := cutMessage(data)
	if m.status == unauthorized && c.target.login != nil {
		c.challenge = chooseChallenge(m.all("WWW-Authenticate"))
	}
	// A server that refuses before it reads has no CSeq to repeat.
	if n := m.get("CSeq"); m.status >= 200 && (n == "" || n == strconv.Itoa(c.sequence)) {
		c.answer = &m
	}
	return size, err
}
