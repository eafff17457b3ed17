package media

import (
	"bytes"
	"time"
)

// Codec is FFmpeg's name for a codec.
type Codec string

// The codecs that RTP players can play.
const (
	H264 Codec = "h264"
	H265 Codec = "hevc"
	AAC  Codec = "aac"
	Opus Codec = "opus"
	PCMU Codec = "pcm_mulaw"
	PCMA Codec = "pcm_alaw"
)

// Formats describes the tracks of a title or of one of its versions.
type Formats struct {
	Video *VideoFormat `json:"video,omitempty"`
	Audio *AudioFormat `json:"audio,omitempty"` // nil if silent
}

// Has reports whether the track exists.
func (f Formats) Has(t Track) bool {
	return t == Video && f.Video != nil || t == Audio && f.Audio != nil
}

// Lead returns the track whose keyframes cut the title into blocks.
func (f Formats) Lead() Track {
	if f.Video == nil {
		return Audio
	}
	return Video
}

// Takes reports whether a player that was told f can go on with frames of next.
func (f Formats) Takes(next Formats) bool {
	return f.TakesTrack(Video, next) && f.TakesTrack(Audio, next)
}

// TakesTrack is [Formats.Takes] for one track. Pictures may change their size,
// since keyframes carry the parameter sets.
func (f Formats) TakesTrack(t Track, next Formats) bool {
	switch {
	case !f.Has(t) || !next.Has(t):
		return f.Has(t) == next.Has(t)
	case t == Video:
		return f.Video.Codec == next.Video.Codec
	}
	// The first two bytes of AAC's configuration are its profile, rate and channels.
	head := func(a *AudioFormat) []byte { return a.Config[:min(len(a.Config), 2)] }
	a, b := f.Audio, next.Audio
	return a.Codec == b.Codec && a.SampleRate == b.SampleRate && a.Channels == b.Channels && bytes.Equal(head(a), head(b))
}

// Coding is what a decoder must be told about any track.
type Coding struct {
	Codec Codec `json:"codec"`
	// Config is the codec's out-of-band data. For H.264 and H.265 it is the
	// parameter sets, framed like [Frame.Data].
	Config []byte `json:"config,omitempty"`
	// Bitrate is the mean in bits a second, or zero if the origin does not say.
	Bitrate int64 `json:"bitrate,omitempty"`
	// Tag and SampleBits select the variant of some older codecs.
	Tag        uint32 `json:"tag,omitempty"`
	SampleBits int    `json:"sample_bits,omitempty"`
}

// VideoFormat describes a picture track.
type VideoFormat struct {
	Coding
	Width  int     `json:"width"`
	Height int     `json:"height"`
	FPS    float64 `json:"fps"`
	// Pixels is FFmpeg's name for the pixel format.
	Pixels string `json:"pixels"`
	// PixelAspect is a pixel's width over its height; zero means square.
	PixelAspect float64 `json:"pixel_aspect,omitempty"`
	// Rotation turns the picture upright: 0, 90, 180 or 270 degrees clockwise.
	Rotation   int    `json:"rotation,omitempty"`
	Interlaced bool   `json:"interlaced,omitempty"`
	Colour     Colour `json:"colour,omitzero"`
	// NeedsContainer says that the frames alone would play wrongly, because
	// the container hides some of them, reshapes the picture or is Unordered.
	NeedsContainer bool `json:"needs_container,omitempty"`
	// Unordered says that frames are stamped in decoding order although they
	// are shown in another, as AVI stamps them.
	Unordered bool `json:"unordered,omitempty"`
}

// Colour holds code points of ITU-T H.273, with zero for unspecified.
type Colour struct {
	Primaries int `json:"primaries,omitempty"`
	Transfer  int `json:"transfer,omitempty"`
	Matrix    int `json:"matrix,omitempty"`
}

// The transfer functions of HDR.
const (
	TransferPQ  = 16
	TransferHLG = 18
)

// HDR reports whether the pictures need tone mapping for an ordinary screen.
func (c Colour) HDR() bool { return c.Transfer == TransferPQ || c.Transfer == TransferHLG }

// ColourOf returns the colour with the given code points.
func ColourOf(primaries, transfer, matrix int) Colour {
	stated := func(n int) int {
		const unspecified = 2
		if n == unspecified {
			return 0
		}
		return n
	}
	return Colour{stated(primaries), stated(transfer), stated(matrix)}
}

// PlausibleFPS returns the first of the stated frame rates that can be true, or
// else a usual one.
func PlausibleFPS(stated ...float64) float64 {
	const usual, most = 30, 480
	for _, fps := range stated {
		if fps > 0 && fps <= most {
			return fps
		}
	}
	return usual
}

// AudioFormat describes a sound track.
type AudioFormat struct {
	Coding
	SampleRate int `json:"sample_rate"`
	Channels   int `json:"channels"`
	BlockAlign int `json:"block_align,omitempty"`
	// FrameSamples is the usual length of a frame.
	FrameSamples int `json:"frame_samples"`
	// Frames start at Phase plus a multiple of Grid, both in samples, which
	// restores timestamps that were rounded. Grid is zero if there is none.
	Grid  int `json:"grid,omitempty"`
	Phase int `json:"phase,omitempty"`
}

// FrameDuration returns the usual playing time of a frame.
func (a *AudioFormat) FrameDuration() time.Duration {
	return TicksTime(int64(a.FrameSamples), a.SampleRate)
}
