// Package fmp4 writes frames as fragmented MP4, and reads its own fragments back.
package fmp4

import (
	"errors"
	"fmt"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4/seekablebuffer"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// Init returns the initialisation segment for H.264 or H.265, whose Config must
// be set, and AAC or Opus. Other codecs give [errors.ErrUnsupported].
func Init(f media.Formats) ([]byte, error) {
	var segment fmp4.Init
	for t := range media.Tracks {
		if !f.Has(t) {
			continue
		}
		codec, err := codecOf(f, t)
		if err != nil {
			return nil, err
		}
		segment.Tracks = append(segment.Tracks, &fmp4.InitTrack{ID: trackID(t), TimeScale: uint32(clockRate(f, t)), Codec: codec})
	}
	var out seekablebuffer.Buffer
	if err := segment.Marshal(&out); err != nil {
		return nil, fmt.Errorf("writing an MP4 header: %w", err)
	}
	return out.Bytes(), nil
}

// Delay is how much later than on the title's timeline both tracks are
// presented. It leaves room to decode pictures ahead of their time and to prime
// sound before zero, which unlike an edit list every player understands alike.
func Delay(f media.Formats) time.Duration {
	const priming, reordered = 100 * time.Millisecond, 4
	if f.Video == nil {
		return priming
	}
	return max(priming, time.Duration(reordered*float64(time.Second)/f.Video.FPS))
}

func codecOf(f media.Formats, t media.Track) (codecs.Codec, error) {
	if t == media.Video {
		return videoCodec(f.Video)
	}
	switch a := f.Audio; a.Codec {
	case media.AAC:
		var aac codecs.MPEG4Audio
		if err := aac.Config.Unmarshal(a.Config); err != nil {
			return nil, fmt.Errorf("reading the AAC configuration: %w", err)
		}
		return &aac, nil
	case media.Opus:
		return &codecs.Opus{ChannelCount: a.Channels}, nil
	default:
		return nil, fmt.Errorf("%s in MP4: %w", a.Codec, errors.ErrUnsupported)
	}
}

func videoCodec(v *media.VideoFormat) (codecs.Codec, error) {
	if !nal.Is(v.Codec) {
		return nil, fmt.Errorf("%s in MP4: %w", v.Codec, errors.ErrUnsupported)
	}
	set := func(k nal.Kind) []byte { return nal.Find(v.Codec, v.Config, k) }
	if v.Codec == media.H265 {
		return &codecs.H265{VPS: set(nal.VPS), SPS: set(nal.SPS), PPS: set(nal.PPS)}, nil
	}
	return &codecs.H264{SPS: set(nal.SPS), PPS: set(nal.PPS)}, nil
}

func trackID(t media.Track) int { return int(t) + 1 }

func clockRate(f media.Formats, t media.Track) int {
	const videoRate = 90_000
	if t == media.Video {
		return videoRate
	}
	return f.Audio.SampleRate
}
