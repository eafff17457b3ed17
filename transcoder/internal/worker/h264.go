package worker

import (
	"cmp"
	"fmt"
	"math"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder/internal/av"
)

// openX264 opens an encoder for a version. Its parameter sets depend on the
// version alone, so that blocks encoded apart join, and no release may change them:
// cached blocks join new ones. Keyframes are left to block starts and scene cuts.
func openX264(v *media.VideoFormat, rateFactor float64, more ...string) (*av.X264, error) {
	options := []string{
		"stitchable=1", "keyint=infinite", "sar=1:1",
		// Half the usual adaptive quantisation wins back part of what a keyframe in every block costs.
		"aq-strength=0.5",
		fmt.Sprintf("fps=%.0f/1001", math.Round(v.FPS*1001)),
		fmt.Sprintf("crf=%.2f", rateFactor),
	}
	if v.Width*v.Height <= 640*360 { // finer motion pays for itself only in small pictures
		options = append(options, "subme=3", "me=dia", "b-bias=30", "deadzone-inter=16", "deadzone-intra=8")
	}
	options = append(options, colourOptions(v.Colour)...)
	return av.NewX264(v.Width, v.Height, "veryfast", append(options, more...))
}

func parameterSets(v *media.VideoFormat) ([]byte, error) {
	encoder, err := openX264(v, firstRateFactor(v))
	if err != nil {
		return nil, err
	}
	defer encoder.Close()
	return encoder.ParameterSets(), nil
}

// colourOptions passes on the colour description, where x264 has a name for it.
func colourOptions(c media.Colour) []string {
	const bt709, bt470bg, smpte170m = "bt709", "bt470bg", "smpte170m"
	primaries := map[int]string{1: bt709, 4: "bt470m", 5: bt470bg, 6: smpte170m, 7: "smpte240m", 9: "bt2020", 12: "smpte432"}
	transfers := map[int]string{1: bt709, 4: "bt470m", 5: bt470bg, 6: smpte170m, 13: "iec61966-2-1", 14: "bt2020-10"}
	matrices := map[int]string{1: bt709, 5: bt470bg, 6: smpte170m, 7: "smpte240m", 9: "bt2020nc"}
	return []string{
		"colorprim=" + cmp.Or(primaries[c.Primaries], "undef"),
		"transfer=" + cmp.Or(transfers[c.Transfer], "undef"),
		"colormatrix=" + cmp.Or(matrices[c.Matrix], "undef"),
	}
}
