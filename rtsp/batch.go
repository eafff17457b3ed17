package rtsp

import (
	"encoding/binary"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

const (
	// batchSize is what is written to a TCP connection in one system call.
	batchSize = 64 << 10
	// A large keyframe goes over UDP in bursts, or it would overflow the
	// player's socket or a switch on the way.
	udpBurst, udpBurstGap = 32, time.Millisecond

	interleavedHeaderSize = 4
)

// batch sends packets: over TCP many to a write, over UDP at once.
type batch struct {
	conn      *conn
	buffer    *[]byte
	datagrams int
}

// newBatch borrows a buffer, so that a viewer holds none between sendings.
func (c *conn) newBatch() batch {
	buffer, ok := c.server.buffers.Get().(*[]byte)
	if !ok {
		const slack = 4 << 10 // for the packet that fills it
		buffer = new(make([]byte, 0, batchSize+slack))
	}
	return batch{conn: c, buffer: buffer}
}

func (b *batch) release() {
	*b.buffer = (*b.buffer)[:0]
	b.conn.server.buffers.Put(b.buffer)
}

// room returns the buffer for one packet to be appended to, and passed to add.
func (b *batch) room() []byte {
	return append(*b.buffer, base.InterleavedFrameMagicByte, 0, 0, 0)
}

func (b *batch) add(t *track, flow int, grown []byte) error {
	head := grown[len(*b.buffer):]
	packet := head[interleavedHeaderSize:]
	if t.overUDP() {
		return b.sendDatagram(t, flow, packet)
	}
	head[1] = byte(t.channels[flow])
	binary.BigEndian.PutUint16(head[2:], uint16(len(packet)))
	if *b.buffer = grown; len(grown) < batchSize {
		return nil
	}
	return b.flush()
}

func (b *batch) sendDatagram(t *track, flow int, packet []byte) error {
	if b.datagrams++; b.datagrams%udpBurst == 0 {
		time.Sleep(udpBurstGap)
	}
	socket := b.conn.server.udp.rtp
	if flow == rtcpFlow {
		socket = b.conn.server.udp.rtcp
	}
	_, err := socket.WriteToUDPAddrPort(packet, t.addresses[flow])
	return err
}

func (b *batch) flush() error {
	if len(*b.buffer) == 0 {
		return nil
	}
	err := b.conn.write(*b.buffer)
	if *b.buffer = (*b.buffer)[:0]; err == nil {
		b.conn.noteLife() // a viewer that reads need not speak
	}
	return err
}
