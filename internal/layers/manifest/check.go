package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/transcache/transcache/media"
)

// The format's limits, which bound what a manifest can make its reader hold.
const (
	// MaxPSNR stands for pictures without any error.
	MaxPSNR = 100
	// MaxDuration bounds a title.
	MaxDuration = 24 * time.Hour
	// MaxSize bounds a manifest.
	MaxSize = 64 << 20

	maxGOPs                   = 200_000
	maxSide, maxPixels        = 8192, 8192 * 4320
	maxPictures, maxRawBytes  = 1024, 256 << 20 // of a GOP
	maxCodedBytes, maxHeader  = 256 << 20, 1 << 20
	minFPS, maxFPS            = 0.001, 480
	maxSampleRate, maxSamples = 192_000, 8192
)

// MaxPictures returns how many pictures of a valid format a GOP may have.
func MaxPictures(v *media.VideoFormat) int {
	return min(maxPictures, maxRawBytes/(v.Width*v.Height*3/2))
}

// CheckVideo returns an error unless a base may have the format.
func CheckVideo(v *media.VideoFormat) error {
	side := func(n int) bool { return n >= 2 && n <= maxSide && n%2 == 0 }
	switch {
	case v == nil || v.Codec != media.H264 || v.Rotation != 0 || v.Unordered || v.Colour.HDR():
		return errors.New("the base is not upright H.264 in SDR")
	case !side(v.Width) || !side(v.Height) || v.Width*v.Height > maxPixels:
		return fmt.Errorf("the picture is %d×%d, and must be of an even size up to 8192×4320", v.Width, v.Height)
	case v.FPS < minFPS || v.FPS > maxFPS:
		return fmt.Errorf("%g frames a second is not from %g to %d", v.FPS, minFPS, maxFPS)
	default:
		return nil
	}
}

func checkAudio(a *media.AudioFormat) error {
	if a != nil && (a.Codec != media.AAC || len(a.Config) == 0 || a.Channels < 1 || a.Channels > 2 ||
		a.SampleRate < 1 || a.SampleRate > maxSampleRate || a.FrameSamples < 1 || a.FrameSamples > maxSamples) {
		return errors.New("the sound is not AAC in one or two channels")
	}
	return nil
}

// check also works out the offsets.
func (m *Manifest) check() error {
	if err := cmp.Or(CheckVideo(m.Video), checkAudio(m.Audio)); err != nil {
		return err
	}
	if m.GOPs[0].Start != 0 || m.Duration > MaxDuration {
		return fmt.Errorf("the title must start at zero and last at most %v", MaxDuration)
	}
	for i := range m.GOPs {
		if err := m.checkGOP(i); err != nil {
			return fmt.Errorf("GOP %d %w", i, err)
		}
	}
	for l, layer := range m.Layers {
		offset := layer.HeaderSize
		for i := range m.GOPs {
			m.GOPs[i].offsets[l] = offset
			offset += m.GOPs[i].Sizes[l]
		}
		if layer.HeaderSize < 1 || layer.HeaderSize > maxHeader || offset != layer.Size {
			return fmt.Errorf("the parts of layer %d do not add up to its size", l)
		}
		if min(layer.PSNR, layer.Gain) < 0 || max(layer.PSNR, layer.Gain) > MaxPSNR {
			return fmt.Errorf("the PSNR or gain of layer %d is not from 0 to %d dB", l, MaxPSNR)
		}
	}
	return nil
}

func (m *Manifest) checkGOP(i int) error {
	g, end := &m.GOPs[i], m.End(i)
	room := int64(maxCodedBytes)
	for _, size := range g.Sizes {
		if size < 0 || size > room {
			return fmt.Errorf("has a negative size, or more than %d bytes", maxCodedBytes)
		}
		room -= size
	}
	switch most := MaxPictures(m.Video); {
	case g.Start >= end:
		return errors.New("ends before it starts")
	case g.Pictures < 1 || g.Pictures > most || g.Sizes[0] == 0:
		return fmt.Errorf("needs a base of 1 to %d pictures", most)
	default:
		return nil
	}
}
