package playout

import (
	"cmp"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/transcache/transcache/internal/programme/index"
	"github.com/transcache/transcache/media"
)

// testdata/format1 was written by "index train" on three generated scenes, and by
// a daemon that composed from them. Every release must open it.
func TestFormat1OpensWhole(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	store := index.NewStore(dir)
	p, err := New(Parts{Store: store}).Plan(t.Context(), "d7a1c8b13c2d500c8994702b4abad366")
	if err != nil {
		t.Fatal(err)
	}
	if p.Duration() != 5*time.Second || p.Video.Width != 160 || p.Version != "240p" || len(p.Items) < 3 {
		t.Errorf("the programme is %+v", p)
	}
	x, err := store.Index(p.Items[0].ID)
	model, modelErr := store.Model(index.DefaultModel)
	if err := cmp.Or(err, modelErr); err != nil {
		t.Fatal(err)
	}
	const want = "[{0s 3s Match} {3s 6s Test card} {6s 9s Weather}]"
	if stored, found := fmt.Sprint(x.Pieces), fmt.Sprint(x.Labelled(model).Pieces); stored != want || found != want {
		t.Errorf("the index has %s, and the model finds %s", stored, found)
	}
}

func TestSoundIsOneGridWhereverAReadingBegins(t *testing.T) {
	format := &media.AudioFormat{SampleRate: 48000, Channels: 2, FrameSamples: 1024}
	frame := format.FrameDuration()
	for shift := time.Duration(0); shift < frame; shift += frame / 16 {
		read := func(from time.Duration) map[time.Duration]byte {
			got := map[time.Duration]byte{}
			s := splicer{sound: format, shift: shift, end: time.Second, yield: func(f media.Frame) error {
				got[f.PTS] = f.Data[0]
				return nil
			}}
			s.begin(from, false)
			for i := range int64(60) {
				_ = s.add(media.Frame{Track: media.Audio, PTS: media.TicksTime(1024*i, 48000), Data: []byte{byte(100 + i)}})
			}
			return got
		}
		whole := read(0)
		for at, sound := range read(500 * time.Millisecond) {
			if whole[at] != sound || sound < 100 || at+frame > time.Second || len(whole) < 45 {
				t.Fatalf("shifted by %v, the frame at %v is %d in one reading and %d in another", shift, at, whole[at], sound)
			}
		}
	}
}
