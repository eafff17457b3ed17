package rtsp

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/sdp/v3"

	"github.com/transcache/transcache/internal/nal"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/rtsp/internal/npt"
	"github.com/transcache/transcache/session"
)

const (
	controlPrefix                      = "trackID="
	videoPayloadType, audioPayloadType = 96, 97
)

// offer is a track as viewers are told of it.
type offer struct {
	track  media.Track
	coding media.Coding
	format format.Format
}

// offers returns the tracks in the order of the description, which numbers them.
func offers(f media.Formats) []offer {
	var all []offer
	if f.Video != nil {
		all = append(all, offer{media.Video, f.Video.Coding, videoFormat(f.Video)})
	}
	if f.Audio != nil {
		all = append(all, offer{media.Audio, f.Audio.Coding, audioFormat(f.Audio)})
	}
	return all
}

func videoFormat(v *media.VideoFormat) format.Format {
	set := func(k nal.Kind) []byte { return nal.Find(v.Codec, v.Config, k) }
	if v.Codec == media.H265 {
		return &format.H265{PayloadTyp: videoPayloadType, VPS: set(nal.VPS), SPS: set(nal.SPS), PPS: set(nal.PPS)}
	}
	return &format.H264{PayloadTyp: videoPayloadType, SPS: set(nal.SPS), PPS: set(nal.PPS), PacketizationMode: 1}
}

func audioFormat(a *media.AudioFormat) format.Format {
	const pcmu, pcma = 0, 8
	switch a.Codec {
	case media.Opus:
		return &format.Opus{PayloadTyp: audioPayloadType, ChannelCount: a.Channels}
	case media.PCMU:
		return &format.G711{PayloadTyp: pcmu, MULaw: true, SampleRate: a.SampleRate, ChannelCount: a.Channels}
	case media.PCMA:
		return &format.G711{PayloadTyp: pcma, SampleRate: a.SampleRate, ChannelCount: a.Channels}
	default:
		// Not format.MPEG4Audio, which rewrites the configuration and knows only some.
		return &format.Generic{
			PayloadTyp: audioPayloadType, ClockRat: a.SampleRate,
			RTPMa: fmt.Sprintf("MPEG4-GENERIC/%d/%d", a.SampleRate, a.Channels),
			FMT: map[string]string{
				"streamtype": "5", "profile-level-id": "1", "mode": "AAC-hbr", "config": hex.EncodeToString(a.Config),
				"sizelength": "13", "indexlength": "3", "indexdeltalength": "3",
			},
		}
	}
}

// describeSession returns the SDP. Its range is what lets players show the
// duration and seek.
func describeSession(s *session.Session) ([]byte, error) {
	title := s.Title()
	span := npt.Format(0, title.Duration)
	if title.Live {
		span = "npt=now-"
	}
	d := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: title.ID() >> 1, SessionVersion: 1,
			NetworkType: "IN", AddressType: "IP4", UnicastAddress: "0.0.0.0",
		},
		SessionName:           sdp.SessionName(cmp.Or(title.Name, "-")),
		ConnectionInformation: &sdp.ConnectionInformation{NetworkType: "IN", AddressType: "IP4", Address: &sdp.Address{Address: "0.0.0.0"}},
		TimeDescriptions:      []sdp.TimeDescription{{}},
		Attributes:            []sdp.Attribute{{Key: "control", Value: "*"}, {Key: "range", Value: span}},
	}
	for i, o := range offers(s.Formats()) {
		kind := description.MediaTypeAudio
		if o.track == media.Video {
			kind = description.MediaTypeVideo
		}
		m, err := description.Media{Type: kind, Control: controlPrefix + strconv.Itoa(i), Formats: []format.Format{o.format}}.Marshal()
		if err != nil {
			return nil, err
		}
		if o.coding.Bitrate > 0 {
			m.Bandwidth = []sdp.Bandwidth{{Type: "AS", Bandwidth: uint64(o.coding.Bitrate+999) / 1000}}
		}
		if o.track == media.Video {
			m.WithValueAttribute("framerate", strconv.FormatFloat(s.Formats().Video.FPS, 'g', 5, 64))
		}
		d.WithMedia(m)
	}
	return d.Marshal()
}
