package upstream

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/sdpunmarshaler"
	"github.com/pion/sdp/v3"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/rtsp/internal/npt"
)

// slack covers a server that reports where it starts in whole seconds.
const slack = time.Second

// described is what the answer to DESCRIBE says.
type described struct {
	baseURL   *base.URL
	server    string
	duration  time.Duration // zero if it is live
	formats   media.Formats
	tracks    []offered
	validator string
}

// offered is a track that we take.
type offered struct {
	track  media.Track
	media  *description.Media
	format format.Format
	coding media.Coding
}

func readDescription(session *description.Session, response *base.Response) (*described, error) {
	raw, err := sdpunmarshaler.Unmarshal(response.Body)
	if err != nil || len(raw.MediaDescriptions) != len(session.Medias) {
		return nil, fmt.Errorf("%w: its SDP cannot be read", media.ErrOrigin)
	}
	d := &described{baseURL: session.BaseURL, server: strings.Join(response.Header["Server"], ""), duration: durationIn(raw.Attributes)}
	var refused []string
	for i, m := range session.Medias {
		d.duration = max(d.duration, durationIn(raw.MediaDescriptions[i].Attributes))
		if u, err := m.URL(d.baseURL); err != nil || u == nil {
			return nil, fmt.Errorf("%w: its SDP has a track with no usable control URL", media.ErrOrigin)
		}
		if !d.take(m, raw.MediaDescriptions[i]) && m.Type == description.MediaTypeVideo {
			refused = append(refused, m.Formats[0].RTPMap())
		}
	}
	if d.formats.Video == nil && (len(refused) > 0 || d.formats.Audio == nil) {
		return nil, fmt.Errorf("%w: an RTSP origin must send H.264 or H.265, with AAC, Opus or G.711, and this title has %q", media.ErrUnsupported, refused)
	}
	d.duration = max(d.duration, 0)
	d.validator = d.digest(response.Header)
	return d, nil
}

func (d *described) live() bool { return d.duration == 0 }

func durationIn(attributes []sdp.Attribute) time.Duration {
	for _, a := range attributes {
		if _, end, err := npt.Parse(a.Value); a.Key == "range" && err == nil {
			return end
		}
	}
	return 0
}

// take chooses a track if it is the first of its kind that we can read.
func (d *described) take(m *description.Media, raw *sdp.MediaDescription) bool {
	var bitrate int64
	if i := slices.IndexFunc(raw.Bandwidth, func(b sdp.Bandwidth) bool { return b.Type == "AS" }); i >= 0 {
		bitrate = int64(raw.Bandwidth[i].Bandwidth) * 1000
	}
	for _, f := range m.Formats {
		if v := videoFormat(f); v != nil && d.formats.Video == nil {
			rate, _ := raw.Attribute("framerate")
			v.FPS, _ = strconv.ParseFloat(rate, 64) // else the SPS may say
			v.Bitrate, d.formats.Video = bitrate, v
			d.tracks = append(d.tracks, offered{media.Video, m, f, v.Coding})
			return true
		}
		if a := audioFormat(f); a != nil && d.formats.Audio == nil && !m.IsBackChannel {
			a.Bitrate, d.formats.Audio = bitrate, a
			d.tracks = append(d.tracks, offered{media.Audio, m, f, a.Coding})
			return true
		}
	}
	return false
}

// digest covers what depends on the content, and not what each session makes up.
// Cached titles are found by it, so its recipe must not change.
func (d *described) digest(h base.Header) string {
	sum := sha256.New()
	fmt.Fprintf(sum, "%d %q %q\n", d.duration.Round(time.Millisecond).Milliseconds(), h["Etag"], h["Last-Modified"])
	for _, t := range d.tracks {
		if d.live() && t.track == media.Video {
			t.coding = media.Coding{Codec: t.coding.Codec} // a camera's parameters may change, and its pictures carry them
		}
		fmt.Fprintf(sum, "%s %x %d %d\n", t.coding.Codec, t.coding.Config, t.coding.Bitrate, t.format.ClockRate())
	}
	return hex.EncodeToString(sum.Sum(nil)[:16])
}

func videoFormat(f format.Format) *media.VideoFormat {
	var codec media.Codec
	var sets [][]byte
	switch f := f.(type) {
	case *format.H264:
		codec, sets = media.H264, [][]byte{f.SPS, f.PPS}
	case *format.H265:
		codec, sets = media.H265, [][]byte{f.VPS, f.SPS, f.PPS}
	default:
		return nil
	}
	sets = slices.DeleteFunc(sets, func(set []byte) bool { return len(set) == 0 })
	return &media.VideoFormat{Coding: media.Coding{Codec: codec, Config: nal.Append(nil, sets...)}}
}

func audioFormat(f format.Format) *media.AudioFormat {
	const packetsASecond, aacFrame, opusGrid = 50, 1024, 120
	a := &media.AudioFormat{SampleRate: f.ClockRate(), FrameSamples: f.ClockRate() / packetsASecond}
	switch f := f.(type) {
	case *format.MPEG4Audio:
		config, err := f.Config.Marshal()
		if err != nil {
			return nil
		}
		a.Codec, a.Config, a.Channels = media.AAC, config, int(f.Config.ChannelConfig)
		if a.Channels == 7 {
			a.Channels = 8 // the one configuration that is not a count
		}
		a.FrameSamples, a.Grid = aacFrame, aacFrame
	case *format.Opus:
		a.Codec, a.Channels, a.Grid = media.Opus, f.ChannelCount, opusGrid
	case *format.G711:
		if a.Codec, a.Channels = media.PCMA, f.ChannelCount; f.MULaw {
			a.Codec = media.PCMU
		}
	default:
		return nil
	}
	if a.SampleRate <= 0 || a.Channels <= 0 {
		return nil
	}
	return a
}
