package client

import (
	"context"
	"fmt"
	"net"
	"sync"
	"syscall"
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

	raw        syscall.RawConn       // nil with TLS
	onReadable func(fd uintptr) bool // tryRead, bound once to save an allocation a read
	last       reading
	muted      bool
	deadline   time.Time
	partial    []byte // the start of a packet or message whose end is yet to come

	description Description
	session     string
	expiry      time.Duration // how long the session lasts without a request
	routes      []route       // by track
	sink        Sink
	readers     sync.WaitGroup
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
