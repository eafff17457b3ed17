package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"sync"
	"time"
)

// Sink takes a session's packets. Over UDP it is called from several
// goroutines. It must not keep the bytes.
type Sink interface {
	RTP(track int, packet []byte, at time.Time)
	RTCP(track int, packet []byte, at time.Time)
}

// Conn is a connection with at most one session. It is for one goroutine.
type Conn struct {
	dialer   *Dialer
	target   Target
	socket   net.Conn
	identity string // header lines for every request

	challenge *challenge
	sequence  int      // of the last request
	answer    *message // to that request, once it has come
	asked     time.Time
	deadline  time.Time
	partial   []byte // the start of a packet or message whose end is yet to come

	description Description
	session     string
	expiry      time.Duration // how long the session lasts without a request
	routes      []route       // by track
	sink        Sink
	readers     sync.WaitGroup
}

// Receive reads once from the connection, waiting no later than until, and
// hands the packets to the sink. drained says that it got all that there was.
func (c *Conn) Receive(until time.Time) (drained bool, err error) {
	if !until.Equal(c.deadline) {
		c.deadline = until
		_ = c.socket.SetReadDeadline(until) // if the socket is closed, Read says so
	}
	buffer := c.dialer.borrow()
	defer c.dialer.buffers.Put(buffer)
	data := buffer[:0]
	if len(c.partial) < ReadSize/2 {
		data = append(data, c.partial...)
	} else {
		data = append(c.partial, buffer[:]...)[:len(c.partial)] // room for an outsize message
	}
	n, err := c.socket.Read(data[len(data):cap(data)])
	if n == 0 {
		return false, readError(err)
	}
	data = data[:len(data)+n]
	rest, err := c.dispatch(data, time.Now())
	c.partial = append(c.partial[:0], rest...)
	// TLS yields a record at a time, however many are waiting.
	return len(data) < cap(data) && !c.target.secure, err
}

func readError(err error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil
	case errors.Is(err, io.EOF):
		return errors.New("the server closed the connection")
	default:
		return err
	}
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

const unauthorized = 401

// do makes a request, again if it is asked for credentials, and returns a
// [RefusalError] unless it succeeds. header is whole lines.
func (c *Conn) do(ctx context.Context, method, url, header string) (message, error) {
	m, err := c.exchange(ctx, method, url, header, c.dialer.Timeout)
	if err == nil && m.status == unauthorized && c.challenge != nil {
		m, err = c.exchange(ctx, method, url, header, c.dialer.Timeout)
	}
	if err != nil {
		return m, fmt.Errorf("%s: %w", method, err)
	}
	return m, m.refusal()
}

func (c *Conn) exchange(ctx context.Context, method, url, header string, timeout time.Duration) (message, error) {
	// Looking at ctx this often is cheaper than a watcher for each connection.
	const glance = 250 * time.Millisecond
	err := c.send(method, url, header)
	for err == nil && c.answer == nil {
		left := timeout - time.Since(c.asked)
		if left <= 0 {
			return message{}, fmt.Errorf("no answer within %v", timeout)
		}
		if _, err = c.Receive(time.Now().Add(min(left, glance))); err == nil {
			err = ctx.Err()
		}
	}
	if c.answer == nil {
		return message{}, err
	}
	return *c.answer, nil
}

func (c *Conn) send(method, url, header string) error {
	c.sequence++
	c.answer, c.asked = nil, time.Now()
	if c.session != "" {
		header += "Session: " + c.session + "\r\n"
	}
	if c.challenge != nil {
		header += "Authorization: " + c.challenge.answer(c.target.login, method, url) + "\r\n"
	}
	return c.write(fmt.Appendf(nil, "%s %s RTSP/1.0\r\nCSeq: %d\r\n%s%s\r\n", method, url, c.sequence, c.identity, header))
}

func (c *Conn) write(data []byte) error {
	_ = c.socket.SetWriteDeadline(time.Now().Add(c.dialer.Timeout)) // if the socket is closed, Write says so
	_, err := c.socket.Write(data)
	return err
}
