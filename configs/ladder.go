package configs

import (
	"cmp"
	"fmt"

	"github.com/transcache/transcache/configs/internal/setting"
)

const (
	maxSteps = 12
	maxFPS   = 30
)

// Step is one transcoded version. Its figures are ceilings, and none exceeds
// that of the step before it.
type Step struct {
	// Name stands for the step in URLs.
	Name string `yaml:"name"`
	// ShortSide is the picture's shorter side in pixels, an even number.
	ShortSide    int     `yaml:"short_side"`
	VideoBitrate Bitrate `yaml:"video_bitrate"`
	AudioBitrate Bitrate `yaml:"audio_bitrate"`
	// MaxFPS is frames a second. [Load] makes it 30 if the file leaves it out.
	MaxFPS float64 `yaml:"max_fps"`
	// Smoothing, if it is [Saliency] or [Blur], removes detail to save bytes.
	Smoothing string `yaml:"smoothing"`
}

// The smoothings of a [Step].
const (
	Saliency = "saliency" // where nothing moves and there is no edge
	Blur     = "blur"     // everywhere
)

func defaultLadder() []Step {
	return []Step{
		{Name: "720p", ShortSide: 720, VideoBitrate: 2000 * kilobit, AudioBitrate: 128 * kilobit, MaxFPS: maxFPS},
		{Name: "480p", ShortSide: 480, VideoBitrate: 1000 * kilobit, AudioBitrate: 96 * kilobit, MaxFPS: maxFPS},
		{Name: "360p", ShortSide: 360, VideoBitrate: 600 * kilobit, AudioBitrate: 64 * kilobit, MaxFPS: maxFPS},
		{Name: "240p", ShortSide: 240, VideoBitrate: 300 * kilobit, AudioBitrate: 48 * kilobit, MaxFPS: maxFPS},
	}
}

func stepKey(i int) string { return fmt.Sprintf("ladder[%d]", i) }

func checkLadder(ladder []Step, names urlNames) error {
	if len(ladder) > maxSteps {
		return setting.Errorf("ladder", "has %d steps; keep at most %d", len(ladder), maxSteps)
	}
	for i, step := range ladder {
		key := stepKey(i)
		if err := cmp.Or(names.claim(key+".name", step.Name), step.check(key)); err != nil {
			return err
		}
		if i > 0 {
			if err := step.checkFollows(key, ladder[i-1]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s Step) check(key string) error {
	return cmp.Or(
		setting.Between(key+".short_side", s.ShortSide, 16, 4320),
		setting.Even(key+".short_side", s.ShortSide),
		setting.Between(key+".video_bitrate", s.VideoBitrate, 16*kilobit, 200*megabit),
		setting.Between(key+".audio_bitrate", s.AudioBitrate, 8*kilobit, 512*kilobit),
		setting.Between(key+".max_fps", s.MaxFPS, 1, maxFPS),
		setting.OneOf(key+".smoothing", cmp.Or(s.Smoothing, Blur), []string{Saliency, Blur}),
	)
}

// checkFollows ensures that s can be transcoded from the step before it.
func (s Step) checkFollows(key string, before Step) error {
	return cmp.Or(
		checkDescends(key+".short_side", s.ShortSide, before.ShortSide),
		checkDescends(key+".video_bitrate", s.VideoBitrate, before.VideoBitrate),
		checkDescends(key+".audio_bitrate", s.AudioBitrate, before.AudioBitrate),
		checkDescends(key+".max_fps", s.MaxFPS, before.MaxFPS),
	)
}

func checkDescends[T cmp.Ordered](key string, value, before T) error {
	if value > before {
		return setting.Errorf(key, "%v is more than the %v of the step before; lower it, or list the best step first", value, before)
	}
	return nil
}
