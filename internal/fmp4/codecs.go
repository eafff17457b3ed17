package fmp4

import (
	"github.com/bluenviron/gohlslib/v2/pkg/codecparams"
	hls "github.com/bluenviron/gohlslib/v2/pkg/codecs"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/transcache/transcache/media"
)

// Codecs names the tracks' codecs as RFC 6381 does, or fails as [Init] would.
func Codecs(f media.Formats) (names []string, err error) {
	for t := range media.Tracks {
		if !f.Has(t) {
			continue
		}
		codec, err := codecOf(f, t)
		if err != nil {
			return nil, err
		}
		var same hls.Codec = &hls.Opus{}
		switch c := codec.(type) {
		case *codecs.H264:
			same = &hls.H264{SPS: c.SPS}
		case *codecs.H265:
			same = &hls.H265{SPS: c.SPS}
		case *codecs.MPEG4Audio:
			same = &hls.MPEG4Audio{Config: c.Config}
		}
		names = append(names, codecparams.Marshal(same))
	}
	return names, nil
}
