package worker

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
)

// demux sends a file's frames to out. The first keyframe among them is the
// last block boundary at or before from.
func (o *opened) demux(file *io.SectionReader, title *media.Title, from time.Duration, out sink) (err error) {
	d := demuxer{title: title, lead: title.Lead()}
	var start time.Duration
	if media.Second(from) > 0 {
		if d.packets, err = o.open(file, title.ID()); err != nil {
			return err
		}
		defer o.keep(title.ID(), d.packets)
		if start, err = d.boundaryBefore(from); err == nil && start > 0 {
			err = d.seekBefore(start)
		}
	}
	if err == nil && start == 0 { // not every container can seek to its very first packet
		if d.packets, err = openPackets(file, false); err != nil {
			return err
		}
		defer o.keep(title.ID(), d.packets)
	}
	for begun := start == 0; err == nil; {
		var f media.Frame
		if f, err = d.frame(); err != nil {
			break
		}
		begun = begun || f.Key && f.PTS >= start
		if begun || f.Track != d.lead {
			err = out(f)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

type demuxer struct {
	*packets
	title *media.Title
	lead  media.Track
}

// frame returns the next frame, on the title's timeline. Key is set on the
// lead track alone.
func (d demuxer) frame() (media.Frame, error) {
	for {
		p, err := d.next()
		if err != nil {
			return media.Frame{}, err
		}
		if d.title.Has(p.Track) {
			key := p.Track == d.lead && (p.Key || d.lead == media.Audio)
			hidden := p.Hidden && p.Track == media.Video
			return media.Frame{Track: p.Track, Key: key, Hidden: hidden, PTS: p.PTS - d.title.Epoch, Data: p.Data}, nil
		}
	}
}

// boundaryBefore returns the last keyframe at or before t that is the first of
// its second, or zero for the title's first block.
func (d demuxer) boundaryBefore(t time.Duration) (time.Duration, error) {
	key, err := d.keyBefore(t)
	for err == nil && media.Second(key) > 0 {
		earlier, err := d.keyBefore(key - time.Millisecond)
		if err != nil || media.Second(earlier) < media.Second(key) {
			return key, err
		}
		key = earlier
	}
	return 0, err
}

// keyBefore returns the last keyframe at or before t, or zero if there is none.
// Without an index a seek lands anywhere, so it looks ever further back.
func (d demuxer) keyBefore(t time.Duration) (time.Duration, error) {
	const reorder = 500 * time.Millisecond // how far decoding may run ahead of presentation
	for back := time.Duration(0); ; back = max(2*back, time.Second) {
		if err := d.Seek(d.lead, d.title.Epoch+max(t-back, 0)); err != nil {
			return 0, err
		}
		key, found := time.Duration(0), false
		for !found || !d.Indexed() || back > 0 {
			f, err := d.frame()
			if errors.Is(err, io.EOF) || err == nil && f.Track == d.lead && f.PTS > t && (f.Key || f.PTS > t+reorder) {
				break
			} else if err != nil {
				return 0, err
			}
			if f.Key {
				key, found = f.PTS, true
			}
		}
		if found || back >= t {
			return key, nil
		}
	}
}

// seekBefore moves to where neither the keyframe at key nor its sound has been
// passed yet.
func (d demuxer) seekBefore(key time.Duration) error {
	if !d.Indexed() {
		const interleave = time.Second
		key = max(key-interleave, 0)
	}
	return d.Seek(d.lead, d.title.Epoch+key)
}

// keyframes returns the times of the keyframes in a file's index. That may list
// when they are decoded, so all are moved by as much as the first is off.
func keyframes(file *io.SectionReader, title *media.Title) ([]time.Duration, error) {
	p, err := openPackets(file, false)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	if !p.Indexed() || title.Video == nil {
		return nil, nil
	}
	d := demuxer{p, title, media.Video}
	first, err := d.keyBefore(time.Millisecond) // its seek has Matroska's cues read
	times := p.Keyframes(media.Video)
	for i, at := range slices.Backward(times) {
		times[i] = first + at - times[0]
	}
	return times, err
}
