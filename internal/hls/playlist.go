package hls

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"

	"github.com/transcache/transcache/internal/fmp4"
	"github.com/transcache/transcache/internal/web"
	"github.com/transcache/transcache/media"
)

// protocolVersion is the first of RFC 8216 that has fMP4.
const protocolVersion = 7

// playlist admits the viewer already, as players report a refusal best at this step.
func (s *Server) playlist(r request) ([]byte, error) {
	formats, identity, err := r.Head.Describe(r.Context(), r.Versions[0])
	if err != nil {
		return nil, err
	}
	if _, err := fmp4.Codecs(formats); err != nil {
		return nil, fmt.Errorf("%w; ask for a step of the ladder", err)
	}
	r.viewer.URL = &url.URL{Scheme: web.Scheme(r.Request), Path: r.URL.Path, RawQuery: r.URL.RawQuery}
	if err := s.viewers.expect(keyOf(r), s.opener(r)); err != nil {
		return nil, err
	}
	list := playlist.Media{
		Version: protocolVersion, PlaylistType: new(playlist.MediaPlaylistTypeVOD), Endlist: true,
		Map: &playlist.MediaMap{URI: file{identity: identity}.String() + r.query},
	}
	var keyframes []time.Duration
	if formats.Video != nil {
		keyframes = r.Head.Keyframes(r.Context(), r.Versions[0])
	}
	cuts := cutsOf(keyframes, r.Head.Title().Duration)
	for i, from := range cuts[:len(cuts)-1] {
		until := cuts[i+1]
		list.TargetDuration = max(list.TargetDuration, int(math.Round((until.time - from.time).Seconds())), 1)
		list.Segments = append(list.Segments, &playlist.MediaSegment{
			Duration: until.time - from.time, URI: file{identity, from.second, until.second}.String() + r.query,
		})
	}
	return list.Marshal()
}

// multivariant lists the versions that fit in MP4, and first the one that suits the viewer.
func (s *Server) multivariant(r request) ([]byte, error) {
	const peak = 1.25 // of a segment's rate over the mean
	list := playlist.Multivariant{Version: protocolVersion}
	var unfit error
	for _, version := range r.Versions {
		name := r.Head.Versions()[version].Names[0]
		if !slices.Contains(s.gate.Config().VersionNames(), name) {
			continue // a rendition below the ladder, which has no URL
		}
		formats, _, err := r.Head.Describe(r.Context(), version)
		if err != nil {
			return nil, err
		}
		codecs, err := fmp4.Codecs(formats)
		if unfit = errors.Join(unfit, err); err != nil {
			continue
		}
		rate := r.Head.Bitrate(version)
		variant := &playlist.MultivariantVariant{
			Bandwidth: int(peak * rate), AverageBandwidth: new(int(rate)), Codecs: codecs,
			URI: strings.Repeat("../", strings.Count(r.viewer.Path, "/")+1) + Path(name, r.Head.Path()) + r.query,
		}
		if v := formats.Video; v != nil {
			variant.Resolution, variant.FrameRate = fmt.Sprintf("%dx%d", v.Width, v.Height), &v.FPS
		}
		list.Variants = append(list.Variants, variant)
	}
	if len(list.Variants) == 0 {
		return nil, errors.Join(media.ErrUnsupported, unfit)
	}
	return list.Marshal()
}

// Path returns the escaped path of a playlist beneath /hls/.
func Path(version, title string) string {
	return (&url.URL{Path: version + "/" + title + "/" + playlistName}).EscapedPath()
}
