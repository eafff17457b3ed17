package worker

import (
	"slices"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
)

// warmUp encodes and decodes one picture, so that the first viewer does not
// wait for the codecs to be paged in and to build their tables.
func warmUp() error {
	format := &media.VideoFormat{Coding: media.Coding{Codec: media.H264}, Width: 640, Height: 360, FPS: 25}
	encoder, err := openX264(format, maxRateFactor)
	if err != nil {
		return err
	}
	defer encoder.Close()
	decoder, err := av.NewVideoDecoder(format)
	if err != nil {
		return err
	}
	defer decoder.Close()
	scaler := av.NewScaler(format, format.Width, format.Height)
	defer scaler.Close()

	sets := encoder.ParameterSets()
	if _, err := encoder.Encode(scaler.Blank(), 0, true); err != nil {
		return err
	}
	f, err := encoder.Drain()
	if err != nil {
		return err
	}
	f.Data = slices.Concat(sets, f.Data)
	return decoder.Decode(f, func(av.Raw) error { return nil })
}
