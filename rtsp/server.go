// Package rtsp speaks RTSP and RTP, towards viewers and towards origins.
//
// The server uses gortsplib's messages, headers and formats under a connection
// loop of its own: gortsplib's server shares one live stream among viewers,
// where each of ours has a timeline to itself.
package rtsp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/metrics"
	"github.com/transcache/transcache/session"
)

// Server serves viewers over TCP and UDP.
type Server struct {
	limits   configs.Limits
	log      *zap.Logger
	metrics  *metrics.Set
	listener net.Listener
	udp      *udpPorts
	tunnels  tunnels
	buffers  sync.Pool // of *[]byte, for batches
}

// Listen binds the configured ports. Serve or Close must follow.
func Listen(config configs.Config, log *zap.Logger, m *metrics.Set) (*Server, error) {
	listener, err := net.Listen("tcp", config.RTSP)
	if err != nil {
		return nil, fmt.Errorf("cannot listen for RTSP (set another address with --rtsp): %w", err)
	}
	udp, err := listenUDP(listener.Addr().(*net.TCPAddr), config.RTPPort)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot listen for RTP (set another pair with rtp_port): %w", err), listener.Close())
	}
	return &Server{limits: config.Limits, log: log, metrics: m, listener: listener, udp: udp}, nil
}

// Addr returns the address on which viewers connect.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Close frees the ports.
func (s *Server) Close() {
	_ = s.listener.Close() // may be closed already
	s.udp.close()
}

// Serve serves the gate's sessions until ctx ends. Then it tells the viewers
// that their streams are over, and returns when all have been closed.
func (s *Server) Serve(ctx context.Context, gate *session.Gate) {
	var reports, conns sync.WaitGroup
	reports.Go(s.udp.readReports)
	defer reports.Wait()
	defer s.Close()
	defer s.tunnels.watchers.Wait()
	defer conns.Wait()
	defer context.AfterFunc(ctx, func() { _ = s.listener.Close() })()

	slots := make(chan struct{}, s.limits.Connections)
	for {
		socket, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			// Out of descriptors, most likely: that passes as viewers leave.
			s.log.Error("cannot accept a connection", zap.Error(err))
			time.Sleep(100 * time.Millisecond)
			continue
		}
		select {
		case slots <- struct{}{}:
			conns.Go(func() {
				defer func() { <-slots }()
				limitUnsent(socket)
				newConn(s, gate, socket).serve(ctx)
			})
		default:
			s.turnAway(socket)
		}
	}
}

// turnAway answers before the request, so that a refusal holds nothing.
func (s *Server) turnAway(socket net.Conn) {
	defer socket.Close()
	s.metrics.Refused.WithLabelValues("connections").Inc()
	s.log.Warn("refused", zap.Stringer("viewer", socket.RemoteAddr()), zap.String("reason", "connections"),
		zap.Int("limits.connections", s.limits.Connections))
	_, _ = fmt.Fprintf(socket, "RTSP/1.0 503 Service Unavailable\r\nCSeq: 1\r\nRetry-After: %s\r\n\r\n", retryAfter)
}

// limitUnsent has writes wait while the link is full, where the kernel would
// queue megabytes. That is how a slow link is noticed, and it keeps seeks quick.
func limitUnsent(socket net.Conn) {
	const most = 16 << 10
	if raw, err := socket.(*net.TCPConn).SyscallConn(); err == nil {
		// Without it a viewer is served all the same.
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, most) })
	}
}
