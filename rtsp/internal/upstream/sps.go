package upstream

import (
	"errors"
	"fmt"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
)

// sequence is what either codec's SPS says of the pictures.
type sequence struct {
	width, height, chroma, depth int
	fps                          float64
	interlaced, fullRange        bool
	aspect                       uint8
	aspectWidth, aspectHeight    uint16
	colour                       [3]uint8
}

// readSPS completes v from the parameter sets in a frame.
func readSPS(v *media.VideoFormat, frame []byte) error {
	unit := nal.Find(v.Codec, frame, nal.SPS)
	if unit == nil {
		return errors.New("its pictures have no parameter sets")
	}
	read := readH264
	if v.Codec == media.H265 {
		read = readH265
	}
	s, err := read(unit)
	if err != nil {
		return fmt.Errorf("its SPS cannot be read: %w", err)
	}
	v.Config = nal.NewFramer(v.Codec, frame).Config()
	v.Width, v.Height, v.Interlaced = s.width, s.height, s.interlaced
	v.Pixels, v.PixelAspect = s.pixels(), s.pixelAspect()
	v.Colour = media.ColourOf(int(s.colour[0]), int(s.colour[1]), int(s.colour[2]))
	v.FPS = media.PlausibleFPS(v.FPS, s.fps)
	return nil
}

func readH264(unit []byte) (sequence, error) {
	var p h264.SPS
	if err := p.Unmarshal(unit); err != nil {
		return sequence{}, err
	}
	s := sequence{
		width: p.Width(), height: p.Height(), fps: p.FPS(), interlaced: !p.FrameMbsOnlyFlag,
		chroma: int(p.ChromaFormatIdc), depth: 8 + int(p.BitDepthLumaMinus8),
	}
	const firstHighProfile = 100
	if p.ProfileIdc < firstHighProfile {
		s.chroma = 1 // implied
	}
	if u := p.VUI; u != nil {
		s.aspect, s.aspectWidth, s.aspectHeight, s.fullRange = u.AspectRatioIdc, u.SarWidth, u.SarHeight, u.VideoFullRangeFlag
		s.colour = [3]uint8{u.ColourPrimaries, u.TransferCharacteristics, u.MatrixCoefficients}
	}
	return s, nil
}

func readH265(unit []byte) (sequence, error) {
	var p h265.SPS
	if err := p.Unmarshal(unit); err != nil {
		return sequence{}, err
	}
	s := sequence{width: p.Width(), height: p.Height(), fps: p.FPS(), chroma: int(p.ChromaFormatIdc), depth: 8 + int(p.BitDepthLumaMinus8)}
	if u := p.VUI; u != nil {
		s.aspect, s.aspectWidth, s.aspectHeight, s.fullRange = u.AspectRatioIdc, u.SarWidth, u.SarHeight, u.VideoFullRangeFlag
		s.colour = [3]uint8{u.ColourPrimaries, u.TransferCharacteristics, u.MatrixCoefficients}
	}
	return s, nil
}

// pixels returns FFmpeg's name for the pixel format.
func (s sequence) pixels() string {
	name := [...]string{"gray", "yuv420p", "yuv422p", "yuv444p"}[s.chroma&3]
	switch {
	case s.depth > 8:
		return fmt.Sprintf("%s%dle", name, s.depth)
	case s.fullRange && s.chroma != 0:
		return "yuvj" + name[len("yuv"):]
	default:
		return name
	}
}

// pixelAspect follows table E-1 of H.264, and returns zero for square pixels.
func (s sequence) pixelAspect() float64 {
	const extended = 255
	table := [...]float64{
		0, 0, 12. / 11, 10. / 11, 16. / 11, 40. / 33, 24. / 11, 20. / 11, 32. / 11,
		80. / 33, 18. / 11, 15. / 11, 64. / 33, 160. / 99, 4. / 3, 3. / 2, 2,
	}
	switch {
	case int(s.aspect) < len(table):
		return table[s.aspect]
	case s.aspect == extended && s.aspectHeight != 0 && s.aspectWidth != s.aspectHeight:
		return float64(s.aspectWidth) / float64(s.aspectHeight)
	default:
		return 0
	}
}
