package rtsp

import (
	"errors"
	"net"
	"net/netip"
	"sync"
)

// udpPorts is the pair of ports from which all viewers get RTP and RTCP.
type udpPorts struct {
	rtp, rtcp *net.UDPConn

	mu        sync.Mutex
	listeners map[netip.AddrPort]*conn // by the address of their RTCP port
}

// listenUDP binds port and the next, or any free pair if port is zero.
func listenUDP(host *net.TCPAddr, port int) (*udpPorts, error) {
	listen := func(port int) (*net.UDPConn, error) {
		return net.ListenUDP("udp", &net.UDPAddr{IP: host.IP, Zone: host.Zone, Port: port})
	}
	const tries = 100
	for try := 1; ; try++ {
		one, err := listen(port)
		if err != nil {
			return nil, err
		}
		other, err := listen(portOf(one) ^ 1)
		if err == nil {
			if portOf(one)%2 == 1 {
				one, other = other, one
			}
			return &udpPorts{rtp: one, rtcp: other, listeners: map[netip.AddrPort]*conn{}}, nil
		}
		if _ = one.Close(); port != 0 || try == tries {
			return nil, err
		}
	}
}

func portOf(c *net.UDPConn) int { return c.LocalAddr().(*net.UDPAddr).Port }

func (u *udpPorts) close() {
	_ = u.rtp.Close() // either may be closed already
	_ = u.rtcp.Close()
}

// watch has reports from an address count as signs of a connection's life.
func (u *udpPorts) watch(from netip.AddrPort, c *conn) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.listeners[from] = c
}

func (u *udpPorts) unwatch(from netip.AddrPort, c *conn) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.listeners[from] == c {
		delete(u.listeners, from)
	}
}

// readReports runs until the ports are closed.
func (u *udpPorts) readReports() {
	packet := make([]byte, 2048)
	for {
		_, from, err := u.rtcp.ReadFromUDPAddrPort(packet)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		u.mu.Lock()
		c := u.listeners[unmapped(from)]
		u.mu.Unlock()
		if c != nil {
			c.noteLife()
		}
	}
}

func unmapped(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
