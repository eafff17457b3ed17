package fmp4

import "github.com/transcache/transcache/media"

// settling is how many frames into a block its sound has settled, if it was
// encoded apart from the block before.
const settling = 4

// Frames returns those frames of a whole block that belong in its fragment, so
// that the fragments of consecutive blocks have no frame twice. The leading
// pictures of an open GOP are in neither, as a fragment begins with a keyframe.
func Frames(f media.Formats, b *media.Block) ([]media.Frame, error) {
	if err := b.Err(); err != nil {
		return nil, err
	}
	span, _ := b.Span()
	var frames []media.Frame
	for i := 0; ; i++ {
		frame, err := b.Frame(media.Video, i)
		if err != nil || !span.Last && frame.Key && frame.PTS >= span.End.Time {
			break
		}
		frames = append(frames, frame)
	}
	for i := 0; f.Audio != nil; i++ {
		frame, err := b.Frame(media.Audio, i)
		at := frame.PTS - settling*f.Audio.FrameDuration()
		if err != nil || !span.Last && at >= span.End.Time {
			break
		}
		if at >= span.Start.Time || span.Start.Time <= 0 {
			frames = append(frames, frame)
		}
	}
	return frames, nil
}
