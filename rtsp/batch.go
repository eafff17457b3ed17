package rtsp

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

const (
	// batchSize is what is written to a TCP connection in one system call.
	batchSize = 192 << 10
	// A large keyframe goes over UDP in bursts, or it would overflow the
	// player's socket or a switch on the way.
	udpBurst, udpBurstGap = 62 << 10, time.Millisecond
)

// batch sends many packets in one system call: over TCP whatever they are, and
// over UDP a train of them.
type batch struct {
	conn   *conn
	buffer *[]byte
	train  train
	burst  int // bytes of datagrams since the last gap
}

// train is datagrams to one address that the kernel can cut apart: all of one
// size, but for a shorter last one.
type train struct {
	flow         int
	to           netip.AddrPort
	size, length int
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

// add takes a packet of a track's flow, which write appends to a buffer.
func (b *batch) add(t *track, flow, size int, write func([]byte) []byte) error {
	if !t.overUDP() {
		*b.buffer = write(binary.BigEndian.AppendUint16(append(*b.buffer, base.InterleavedFrameMagicByte, byte(t.channels[flow])), uint16(size)))
		if len(*b.buffer) < batchSize {
			return nil
		}
		return b.flush()
	}
	joins := b.train.to == t.addresses[flow] && size <= b.train.size && len(*b.buffer) == b.train.size*b.train.length
	full := b.burst+size > udpBurst
	if !joins || full {
		if err := b.flush(); err != nil {
			return err
		}
		if b.train = (train{flow: flow, to: t.addresses[flow], size: size}); full {
			time.Sleep(udpBurstGap)
			b.burst = 0
		}
	}
	*b.buffer = write(*b.buffer)
	b.train.length++
	b.burst += size
	return nil
}

func (b *batch) flush() error {
	data, datagrams := *b.buffer, b.train
	if *b.buffer, b.train = data[:0], (train{}); len(data) == 0 {
		return nil
	} else if datagrams.length > 0 {
		return b.conn.server.udp.send(datagrams, data)
	}
	err := b.conn.write(data)
	if err == nil {
		b.conn.noteLife() // a viewer that reads need not speak
	}
	return err
}
