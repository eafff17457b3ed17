package fmp4

import (
	"fmt"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4/seekablebuffer"

	"github.com/transcache/transcache/media"
)

// Fragment returns one moof and mdat. Each track's frames are in decoding order,
// and the last picture is shown until end. Sequence numbers rise from 1.
func Fragment(f media.Formats, sequence uint32, frames []media.Frame, end time.Duration) ([]byte, error) {
	part := fmp4.Part{SequenceNumber: sequence}
	for t := range media.Tracks {
		own := slices.DeleteFunc(slices.Clone(frames), func(frame media.Frame) bool {
			return frame.Track != t || t == media.Audio && frame.PTS < -Delay(f)
		})
		if f.Has(t) && len(own) > 0 {
			part.Tracks = append(part.Tracks, partTrack(f, t, own, end))
		}
	}
	var out seekablebuffer.Buffer
	if err := part.Marshal(&out); err != nil {
		return nil, fmt.Errorf("writing MP4 fragment %d: %w", sequence, err)
	}
	return out.Bytes(), nil
}

// partTrack derives decode times, which frames lack: the nth picture is decoded
// [Delay] before the nth is shown. So fragments that are written apart join.
func partTrack(f media.Formats, t media.Track, frames []media.Frame, end time.Duration) *fmp4.PartTrack {
	rate, delay := clockRate(f, t), Delay(f)
	var ahead time.Duration
	if t == media.Video {
		ahead = delay
	} else {
		end = frames[len(frames)-1].PTS + f.Audio.FrameDuration()
	}
	decodeTime := func(pts time.Duration) int64 { return max(0, media.Ticks(pts, rate)+media.Ticks(delay-ahead, rate)) }
	times := make([]int64, len(frames), len(frames)+1)
	for i, frame := range frames {
		times[i] = decodeTime(frame.PTS)
	}
	slices.Sort(times)
	times = append(times, max(decodeTime(end), times[len(times)-1]+1))

	track := &fmp4.PartTrack{ID: trackID(t), BaseTime: uint64(times[0])}
	for i, frame := range frames {
		track.Samples = append(track.Samples, &fmp4.Sample{
			Duration:        uint32(times[i+1] - times[i]),
			PTSOffset:       int32(media.Ticks(frame.PTS, rate) + media.Ticks(delay, rate) - times[i]),
			IsNonSyncSample: t == media.Video && !frame.Key,
			Payload:         frame.Data,
		})
	}
	return track
}

// Parse is the inverse of [Fragment], to within a tick. The frames share data.
func Parse(f media.Formats, data []byte) ([]media.Frame, error) {
	var parts fmp4.Parts
	if err := parts.Unmarshal(data); err != nil {
		return nil, fmt.Errorf("reading an MP4 fragment: %w", err)
	}
	var frames []media.Frame
	for _, part := range parts {
		for _, track := range part.Tracks {
			t := media.Track(track.ID - 1)
			if trackID(t) != track.ID || !f.Has(t) {
				return nil, fmt.Errorf("an MP4 fragment has the unknown track %d", track.ID)
			}
			rate := clockRate(f, t)
			clock := int64(track.BaseTime) - media.Ticks(Delay(f), rate)
			for _, s := range track.Samples {
				pts := media.TicksTime(clock+int64(s.PTSOffset), rate)
				frames = append(frames, media.Frame{Track: t, Key: t == f.Lead() && !s.IsNonSyncSample, PTS: pts, Data: s.Payload})
				clock += int64(s.Duration)
			}
		}
	}
	return frames, nil
}
