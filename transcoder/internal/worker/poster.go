package worker

import (
	"cmp"
	"slices"
	"strings"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
)

// posterPenalty is added to the rate factor of a picture that is on screen for
// one frame and that no other picture is predicted from.
const posterPenalty = 2.0

// posterOptions halve the time, on two cores, and leave the parameter sets alone.
const posterOptions = "rc-lookahead=0 scenecut=0 subme=1 threads=2 sliced-threads=1"

// poster encodes the block's first picture by itself, for a viewer who is
// waiting. The block's encoder then starts at the second picture and can look
// ahead as usual, which costs far less quality than tuning it for zero latency.
func (v *videoEncoder) poster(key media.Frame) error {
	decoder, err := av.NewVideoDecoder(v.from)
	if err != nil {
		return err
	}
	defer decoder.Close()
	if v.from.Width*v.from.Height >= 2*v.to.Width*v.to.Height { // scaling hides the blocks' edges
		decoder.SkipDeblocking()
	}
	return cmp.Or(decoder.Decode(key, v.encodePoster), decoder.Flush(v.encodePoster))
}

func (v *videoEncoder) encodePoster(raw av.Raw) error {
	if !v.take(raw.PTS()) {
		return nil
	}
	if err := raw.Deinterlace(); err != nil {
		return err
	}
	// Two IDR pictures in a row must differ in idr_pic_id, and the next one has
	// a new encoder's first. A blank picture, never sent, uses that one up here.
	encoder, err := openX264(v.to, clampRateFactor(v.rate.factor+posterPenalty), strings.Fields(posterOptions)...)
	if err != nil {
		return err
	}
	defer encoder.Close()
	sets := encoder.ParameterSets()
	if _, err := encoder.Encode(v.scaler.Blank(), -1, true); err != nil {
		return err
	}
	picture, err := v.prepare(raw)
	if err != nil {
		return err
	}
	f, err := encoder.Encode(picture, raw.PTS(), true)
	for err == nil && (f.Data == nil || f.PTS < 0) {
		f, err = encoder.Drain()
	}
	if err != nil {
		return err
	}
	f.Data = slices.Concat(sets, f.Data)
	v.rate.charge(f)
	return v.out(f)
}
