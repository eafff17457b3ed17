package upstream

import (
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/sdpunmarshaler"
)

const pictureTrack = "m=video 0 RTP/AVP 96\nc=IN\na=rtpmap:96 H264/90000\na=control:v\n"

// Each has a fault that users of other proxies have met in cameras.
var cameraSDPs = map[string]string{
	"no session lines":     pictureTrack,
	"a short origin line":  "v=0\no=- 1001 1 IN\ns=\nc=\n" + pictureTrack,
	"sound with no config": "v=0\na=range:npt=now-\n" + pictureTrack + "m=audio 0 RTP/AVP 104\na=rtpmap:104 MPEG4-GENERIC/16000\na=fmtp:97 config=1408\n",
	"a metadata track":     pictureTrack + "m=application 0 RTP/AVP smart\na=control:m\n",
}

func describeText(text string) (*described, error) {
	response := &base.Response{Body: tidySDP([]byte(text))}
	raw, err := sdpunmarshaler.Unmarshal(response.Body)
	if err != nil {
		return nil, err
	}
	var session description.Session
	if err := session.Unmarshal2(raw); err != nil {
		return nil, err
	}
	session.BaseURL = &base.URL{Scheme: "rtsp", Host: "camera"}
	return readDescription(&session, response)
}

func TestCamerasWithFaultySDPsArePlayed(t *testing.T) {
	for name, text := range cameraSDPs {
		if d, err := describeText(text); err != nil || !d.live() || len(d.tracks) != 1 || d.formats.Video == nil {
			t.Errorf("%s: got %+v, %v", name, d, err)
		}
	}
}

func FuzzDescription(f *testing.F) {
	for _, text := range cameraSDPs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := describeText(text); err == nil && len(d.tracks) == 0 {
			t.Error("a title with no tracks is accepted")
		}
	})
}
