// Package client is an RTSP client that is cheap enough to run by the thousand:
// over TCP it has no goroutine, and holds a buffer only while it reads.
package client

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"sync"
	"time"
)

// Dialer opens connections, which share its buffers. It is safe for concurrent use.
type Dialer struct {
	// UDP asks for media in datagrams, not in the RTSP connection.
	UDP bool
	// TLS is for rtsps. It may be nil.
	TLS *tls.Config
	// Timeout bounds connecting, and each request.
	Timeout time.Duration

	buffers sync.Pool
}

// Dial connects as the given user agent. A bandwidth, in bits a second, is
// stated in each request unless it is 0.
func (d *Dialer) Dial(ctx context.Context, target Target, agent string, bandwidth int64) (*Conn, error) {
	plain := &net.Dialer{Timeout: d.Timeout, KeepAlive: -1}
	dial := plain.DialContext
	if target.secure {
		dial = (&tls.Dialer{NetDialer: plain, Config: d.TLS}).DialContext
	}
	socket, err := dial(ctx, "tcp", target.address)
	if err != nil {
		return nil, fmt.Errorf("connecting: %w", err)
	}
	c := &Conn{dialer: d, target: target, socket: socket, identity: "User-Agent: " + agent + "\r\n"}
	if bandwidth > 0 {
		c.identity += fmt.Sprintf("Bandwidth: %d\r\n", bandwidth)
	}
	if tcp, ok := socket.(*net.TCPConn); ok {
		c.raw, _ = tcp.SyscallConn() // it fails only on a nil connection
		c.onReadable = c.tryRead
	}
	return c, nil
}

// ReadSize is the most that one call of [Conn.Receive] takes.
const ReadSize = 64 << 10

func (d *Dialer) borrow() *[ReadSize]byte {
	if buffer, ok := d.buffers.Get().(*[ReadSize]byte); ok {
		return buffer
	}
	return new([ReadSize]byte)
}
