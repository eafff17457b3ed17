package session

import (
	"slices"

	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/internal/supply"
	"github.com/transcache/transcache/media"
)

// newAdapter returns the adapter of an auto viewer who may have the versions,
// or nil if its player could take no other than the one that it has.
func (s *Session) newAdapter(versions []int) *adapter {
	if len(versions) < 2 || s.request.Pulls {
		return nil
	}
	first := s.version
	versions = slices.DeleteFunc(slices.Sorted(slices.Values(versions)), func(v int) bool { return !s.head.Takes(v)[media.Video] })
	otherSound := func(v int) bool { return !s.head.Takes(v)[media.Audio] }
	if slices.ContainsFunc(versions, otherSound) {
		if s.sound = s.head.Twin(); s.sound == nil {
			versions = slices.DeleteFunc(versions, otherSound)
		}
	}
	if len(versions) < 2 {
		return nil
	}
	a := &adapter{at: slices.Index(versions, first)}
	for _, v := range versions {
		rate := s.head.Bitrate(v)
		if otherSound(v) {
			rate += float64(s.formats.Audio.Bitrate - s.head.Versions()[v].Audio.Bitrate)
		}
		a.rates = append(a.rates, admission.PacketOverhead*rate)
	}
	a.change = func(to int) bool {
		if s.gate.change(s, versions[to]) != nil {
			return false
		}
		if s.borrowing = otherSound(versions[to]); s.borrowing {
			s.sound.Change(first)
		}
		s.changes++
		s.gate.metrics.VersionChanges.Inc()
		s.log.Info("version changed", zap.String("version", s.versionName()))
		return true
	}
	return a
}

// block gets a block of the viewer's version. Where the player could not take
// that version's sound, as after 5.1, the sound stays that of its first.
func (s *Session) block(w supply.Want) (b *buffered, err error) {
	b = &buffered{version: s.version}
	if b.Block, b.result, err = s.head.Block(w); err == nil && s.borrowing {
		w.From = 0
		b.sound, _, err = s.sound.Block(w)
	}
	return b, err
}

func (s *Session) versionName() string { return s.head.Versions()[s.version].Names[0] }
