package client

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"
)

// The two flows of a track.
const (
	rtpFlow = iota
	rtcpFlow
)

// route is how a track's flows travel: in channels of the connection, or
// between sockets and the server's ports.
type route struct {
	channels [2]int
	sockets  [2]*net.UDPConn
	server   [2]netip.AddrPort
}

func (c *Conn) newRoute(track int) (route, error) {
	r := route{channels: [2]int{2 * track, 2*track + 1}}
	if !c.dialer.UDP {
		return r, nil
	}
	var err error
	r.sockets, err = listenPair(hostOf(c.socket.LocalAddr()))
	return r, err
}

func (r *route) offer() string {
	if r.sockets[rtpFlow] == nil {
		return fmt.Sprintf("RTP/AVP/TCP;unicast;interleaved=%d-%d", r.channels[rtpFlow], r.channels[rtcpFlow])
	}
	return fmt.Sprintf("RTP/AVP;unicast;client_port=%d-%d", portOf(r.sockets[rtpFlow]), portOf(r.sockets[rtcpFlow]))
}

// openRoute takes the server's answer to the offer. Datagrams are exchanged
// only with the host that was dialled, whatever source it names.
func (c *Conn) openRoute(track int, transport string) error {
	r := &c.routes[track]
	if transport != "" && strings.Contains(transport, "/TCP") == c.dialer.UDP {
		return errors.New("SETUP: the server chose another transport")
	}
	if !c.dialer.UDP {
		if channels, ok := parsePair(parameter(transport, "interleaved"), 8); ok {
			r.channels = channels
		}
		return nil
	}
	host := hostOf(c.socket.RemoteAddr())
	if ports, ok := parsePair(parameter(transport, "server_port"), 16); ok {
		for flow, port := range ports {
			r.server[flow] = netip.AddrPortFrom(host, uint16(port))
		}
	}
	// An empty RTP packet and an empty report open the way through a NAT.
	r.send(rtpFlow, []byte{0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0})
	r.send(rtcpFlow, []byte{0x80, 201, 0, 1, 0, 0, 0, 0})
	sockets := r.sockets
	c.readers.Go(func() { readDatagrams(sockets[rtpFlow], host, track, c.sink.RTP) })
	c.readers.Go(func() { readDatagrams(sockets[rtcpFlow], host, track, c.sink.RTCP) })
	return nil
}

func (r *route) send(flow int, packet []byte) {
	if r.server[flow].IsValid() {
		_, _ = r.sockets[flow].WriteToUDPAddrPort(packet, r.server[flow]) // as if it were lost on the way
	}
}

func (r *route) close() {
	for _, socket := range r.sockets {
		if socket != nil {
			socket.Close()
		}
	}
}

// readDatagrams returns when the socket is closed.
func readDatagrams(socket *net.UDPConn, host netip.Addr, track int, deliver func(int, []byte, time.Time)) {
	const jumboFrame = 9000
	buffer := make([]byte, jumboFrame)
	for {
		n, from, err := socket.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		if from.Addr().Unmap() == host {
			deliver(track, buffer[:n], time.Now())
		}
	}
}

// listenPair opens an even port and the next one, as RFC 3550 asks.
func listenPair(host netip.Addr) (pair [2]*net.UDPConn, err error) {
	listen := func(port int) (*net.UDPConn, error) {
		return net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(host, uint16(port))))
	}
	const tries, room = 50, 2 << 20
	for range tries {
		var first, second *net.UDPConn
		if first, err = listen(0); err != nil {
			break
		}
		port := portOf(first)
		if second, err = listen(port ^ 1); err == nil {
			pair[port&1], pair[port&1^1] = first, second
			_ = pair[rtpFlow].SetReadBuffer(room) // for keyframes; the system may grant less
			return pair, nil
		}
		first.Close()
	}
	return pair, fmt.Errorf("opening UDP ports: %w", err)
}

func hostOf(a net.Addr) netip.Addr { return a.(*net.TCPAddr).AddrPort().Addr().Unmap() }

func portOf(socket *net.UDPConn) int { return socket.LocalAddr().(*net.UDPAddr).Port }
