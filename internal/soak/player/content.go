package player

import "encoding/binary"

// content says what a payload holds.
type content uint8

const (
	picture  content = 1 << iota // some of a picture, not just parameters
	keyStart                     // the very start of a keyframe
	unended                      // a fragment that is not the last
)

// inspector returns the function that reads a codec's payloads. In a codec
// that it does not know, any frame passes for a keyframe.
func inspector(codec string) func(payload []byte) content {
	switch codec {
	case "H264":
		return inspectH264
	case "H265":
		return inspectH265
	default:
		return func([]byte) content { return picture | keyStart }
	}
}

// inspectH264 reads a payload of RFC 6184.
func inspectH264(p []byte) content {
	const aggregate, fragment = 24, 28
	if len(p) < 2 {
		return 0
	}
	switch p[0] & 0x1f {
	case aggregate:
		return inspectEach(p[1:], unitH264)
	case fragment:
		return inspectFragment(p[1], sliceH264(p[1]&0x1f, p[2:]))
	default:
		return unitH264(p)
	}
}

func unitH264(unit []byte) content { return sliceH264(unit[0]&0x1f, unit[1:]) }

func sliceH264(kind byte, body []byte) content {
	const plain, idr = 1, 5
	switch {
	case kind < plain || kind > idr:
		return 0
	case len(body) == 0 || body[0]&0x80 == 0: // not the first macroblock
		return picture
	case kind == idr, kind == plain && (body[0] == 0x88 || body[0]>>4 == 0xb): // an open GOP starts at slice type 7 or 2
		return picture | keyStart
	default:
		return picture
	}
}

// inspectH265 reads a payload of RFC 7798.
func inspectH265(p []byte) content {
	const aggregate, fragment = 48, 49
	if len(p) < 3 {
		return 0
	}
	switch p[0] >> 1 & 0x3f {
	case aggregate:
		return inspectEach(p[2:], unitH265)
	case fragment:
		return inspectFragment(p[2], sliceH265(p[2]&0x3f, p[3:]))
	default:
		return unitH265(p)
	}
}

func unitH265(unit []byte) content { return sliceH265(unit[0]>>1&0x3f, unit[2:]) }

func sliceH265(kind byte, body []byte) content {
	const firstKey, lastKey, lastSlice = 16, 21, 31
	switch {
	case kind > lastSlice:
		return 0
	case kind >= firstKey && kind <= lastKey && len(body) > 0 && body[0]&0x80 != 0:
		return picture | keyStart
	default:
		return picture
	}
}

// inspectEach reads units that are each preceded by their size.
func inspectEach(p []byte, inspect func(unit []byte) content) (all content) {
	for len(p) >= 2 {
		end := 2 + int(binary.BigEndian.Uint16(p))
		if end > len(p) {
			break
		}
		if unit := p[2:end]; len(unit) >= 2 {
			all |= inspect(unit)
		}
		p = p[end:]
	}
	return all
}

func inspectFragment(header byte, c content) content {
	const first, last = 0x80, 0x40
	if header&first == 0 {
		c &^= keyStart
	}
	if header&last == 0 {
		c |= unended
	}
	return c
}
