// Package matroska writes raw pictures and AAC as a Matroska stream, the
// simplest container in which players take both from a pipe.
package matroska

import (
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
)

// The IDs of elements, by their names in RFC 9559.
const (
	ebml, docType, docTypeVersion, docTypeReadVersion = "\x1a\x45\xdf\xa3", "\x42\x82", "\x42\x87", "\x42\x85"
	segment, info, tracks, cluster                    = "\x18\x53\x80\x67", "\x15\x49\xa9\x66", "\x16\x54\xae\x6b", "\x1f\x43\xb6\x75"
	timestampScale, muxingApp, writingApp             = "\x2a\xd7\xb1", "\x4d\x80", "\x57\x41"
	trackEntry, trackNumber, trackUID, trackType      = "\xae", "\xd7", "\x73\xc5", "\x83"
	codecID, codecPrivate, defaultDuration            = "\x86", "\x63\xa2", "\x23\xe3\x83"
	video, pixelWidth, pixelHeight, uncompressed      = "\xe0", "\xb0", "\xba", "\x2e\xb5\x24"
	colour, matrix, transfer, primaries               = "\x55\xb0", "\x55\xb1", "\x55\xba", "\x55\xbb"
	audio, samplingFrequency, channels                = "\xe1", "\xb5", "\x9f"
	timestamp, simpleBlock                            = "\xe7", "\xa3"
)

// unknownSize is that of a segment that is still being written.
const unknownSize = 1<<56 - 1

// WriteHeader begins a stream of 8-bit 4:2:0 pictures, with sound if f has any.
func WriteHeader(w io.Writer, f media.Formats) error {
	const unspecified = 2
	v, c := f.Video, f.Video.Colour
	entries := track(media.Video, "V_UNCOMPRESSED", number(defaultDuration, int64(float64(time.Second)/v.FPS)),
		element(video, number(pixelWidth, v.Width), number(pixelHeight, v.Height), text(uncompressed, "I420"),
			element(colour, number(matrix, cmp.Or(c.Matrix, unspecified)), number(transfer, cmp.Or(c.Transfer, unspecified)),
				number(primaries, cmp.Or(c.Primaries, unspecified)))))
	if a := f.Audio; a != nil {
		entries = append(entries, track(media.Audio, "A_AAC", element(codecPrivate, a.Config),
			element(audio, number(samplingFrequency, math.Float64bits(float64(a.SampleRate))), number(channels, a.Channels)))...)
	}
	_, err := w.Write(slices.Concat(
		element(ebml, text(docType, "matroska"), number(docTypeVersion, 4), number(docTypeReadVersion, 2)),
		head(segment, unknownSize),
		element(info, number(timestampScale, time.Microsecond), text(muxingApp, "transcache"), text(writingApp, "transcache")),
		element(tracks, entries)))
	return err
}

// WriteFrame writes a frame, whose PTS is not negative, as a cluster of its own.
func WriteFrame(w io.Writer, f media.Frame) error {
	const oneByte, keyframe = 0x80, 0x80
	block := []byte{oneByte | byte(f.Track+1), 0, 0, keyframe}
	start := slices.Concat(number(timestamp, f.PTS.Microseconds()), head(simpleBlock, int64(len(block)+len(f.Data))), block)
	if _, err := w.Write(append(head(cluster, int64(len(start)+len(f.Data))), start...)); err != nil {
		return err
	}
	_, err := w.Write(f.Data)
	return err
}

// track numbers a track by its type, which is 1 for pictures and 2 for sound.
func track(t media.Track, codec string, more ...[]byte) []byte {
	return element(trackEntry, number(trackNumber, t+1), number(trackUID, t+1), number(trackType, t+1), text(codecID, codec), slices.Concat(more...))
}

func head(id string, size int64) []byte {
	const eightBytes = 1 << 56
	return binary.BigEndian.AppendUint64([]byte(id), eightBytes|uint64(size))
}

func element(id string, parts ...[]byte) []byte {
	content := slices.Concat(parts...)
	return append(head(id, int64(len(content))), content...)
}

func text(id, s string) []byte { return element(id, []byte(s)) }

func number[T ~int | ~int64 | ~uint8 | ~uint64](id string, n T) []byte {
	return element(id, binary.BigEndian.AppendUint64(nil, uint64(n)))
}
