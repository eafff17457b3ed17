package player

import (
	"encoding/binary"
	"time"
)

// packet is what matters of an RTP packet, without its bytes.
type packet struct {
	at            time.Time
	track         int
	size, payload int
	source        uint32
	timestamp     uint32
	sequence      uint16
	marker        bool
	content       content
}

// parseRTP fills in what the header says, and returns the payload.
func (p *packet) parseRTP(data []byte) (payload []byte, ok bool) {
	const fixed, padded, extended = 12, 0x20, 0x10
	if len(data) < fixed || data[0]>>6 != 2 {
		return nil, false
	}
	start, end := fixed+4*int(data[0]&0x0f), len(data)
	if data[0]&extended != 0 {
		if start += 4; start > end {
			return nil, false
		}
		start += 4 * int(binary.BigEndian.Uint16(data[start-2:]))
	}
	if data[0]&padded != 0 {
		end -= int(data[end-1])
	}
	if start > end {
		return nil, false
	}
	p.size, p.payload, p.marker = len(data), end-start, data[1]&0x80 != 0
	p.sequence, p.timestamp = binary.BigEndian.Uint16(data[2:]), binary.BigEndian.Uint32(data[4:])
	p.source = binary.BigEndian.Uint32(data[8:])
	return data[start:end], true
}

// hasBye reports whether a compound RTCP packet ends its stream.
func hasBye(data []byte) bool {
	const header, bye = 4, 203
	for len(data) >= header {
		if data[1] == bye {
			return true
		}
		data = data[min(len(data), header+4*int(binary.BigEndian.Uint16(data[2:]))):]
	}
	return false
}
