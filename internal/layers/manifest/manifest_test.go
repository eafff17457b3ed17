package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transcache/transcache/media"
)

func sample() *Manifest {
	m := &Manifest{Format: Format, Formats: media.Formats{
		Video: &media.VideoFormat{Coding: media.Coding{Codec: media.H264}, Width: 64, Height: 48, FPS: 25},
		Audio: &media.AudioFormat{Coding: media.Coding{Codec: media.AAC, Config: []byte{17, 136}}, SampleRate: 48000, Channels: 1, FrameSamples: 1024},
	}}
	for range Layers {
		m.Layers = append(m.Layers, Layer{Size: 5, HeaderSize: 5, PSNR: 30, Gain: 1})
	}
	m.Append(0, time.Second, 25, [Layers][]byte{0: []byte("base"), 8: []byte("top")})
	m.Append(time.Second, 2*time.Second, 25, [Layers][]byte{0: []byte("more"), 8: []byte("last")})
	return m
}

func marshal(t testing.TB, m *Manifest) []byte {
	data, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAManifestLocatesAndVerifiesChunks(t *testing.T) {
	m, err := Read(bytes.NewReader(marshal(t, sample())))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(sample(), m, cmp.AllowUnexported(GOP{})); diff != "" {
		t.Error(diff)
	}
	g := &m.GOPs[1]
	if offset, size := g.Range(8); offset != 8 || size != 4 {
		t.Errorf("the last chunk is %d bytes at %d", size, offset)
	}
	if good, bad := g.Verify(8, []byte("last")), g.Verify(8, []byte("lost")); good != nil || !errors.Is(bad, ErrDamaged) {
		t.Errorf("the chunk gives %v, and another %v", good, bad)
	}
}

func TestABadManifestIsRefusedWithItsFault(t *testing.T) {
	for want, spoil := range map[string]func(*Manifest){
		"upgrade transcache": func(m *Manifest) { m.Format++ },
		"needs a format":     func(m *Manifest) { m.Format = 0 },
		"9 layers":           func(m *Manifest) { m.Layers = m.Layers[1:] },
		"GOPs":               func(m *Manifest) { m.GOPs = nil },
		"not upright":        func(m *Manifest) { m.Video = nil },
		"H.264":              func(m *Manifest) { m.Video.Codec = "gif" },
		"even size":          func(m *Manifest) { m.Video.Width = 63 },
		"8192×4320":          func(m *Manifest) { m.Video.Width, m.Video.Height = 8192, 8192 },
		"frames a second":    func(m *Manifest) { m.Video.FPS = 0 },
		"not AAC":            func(m *Manifest) { m.Audio.SampleRate = 0 },
		"at most 24h":        func(m *Manifest) { m.Duration = 25 * time.Hour },
		"GOP 0 ends before":  func(m *Manifest) { m.GOPs[1].Start = -1 },
		"1024 pictures":      func(m *Manifest) { m.GOPs[0].Pictures = 1 << 20 },
		"negative size":      func(m *Manifest) { m.GOPs[0].Sizes[3], m.GOPs[1].Sizes[3] = -1, 1 },
		"more than":          func(m *Manifest) { m.GOPs[0].Sizes[3] = 1 << 62 },
		"do not add up":      func(m *Manifest) { m.Layers[2].Size++ },
		"gain of layer 4":    func(m *Manifest) { m.Layers[4].Gain = -1 },
	} {
		m := sample()
		spoil(m)
		if _, err := Read(bytes.NewReader(marshal(t, m))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(marshal(f, sample()))
	f.Add([]byte(`{"format":1,"layers":[{},{},{},{},{},{},{},{},{}],"gops":[{}],"GOPS":null}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Read(bytes.NewReader(data))
		for i := 0; err == nil && i < len(m.GOPs); i++ {
			for l := range Layers {
				if offset, size := m.GOPs[i].Range(l); offset < 1 || size < 0 || offset+size > m.Layers[l].Size {
					t.Errorf("GOP %d is outside layer %d", i, l)
				}
			}
		}
	})
}
