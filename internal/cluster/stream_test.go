package cluster

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/transcache/transcache/media"
)

func picture(ms int) media.Frame {
	return media.Frame{PTS: time.Duration(ms) * time.Millisecond, Data: []byte{byte(ms)}}
}

func TestAnAttemptTakesUpWhereNoPictureIsMissing(t *testing.T) {
	sound := func(ms int) media.Frame { return media.Frame{Track: media.Audio, PTS: picture(ms).PTS} }
	m := newMender(media.NewBlock(media.Boundary{}), false)
	// It breaks off with the picture at 160 still to come.
	m.take(event{Frames: []media.Frame{picture(0), picture(80), picture(40), picture(200), picture(120), sound(0), sound(20)}})
	if from := m.begin(); from <= picture(80).PTS || from > picture(120).PTS {
		t.Errorf("the next attempt is to start at %v", from)
	}
	m.take(event{
		Frames: []media.Frame{picture(120), picture(200), picture(160), sound(0), sound(20), sound(40)},
		Span:   &media.Span{End: media.Boundary{Time: time.Second}}, Ended: [media.Tracks]bool{true, true},
	})
	want := []media.Frame{picture(0), picture(80), picture(40), picture(120), picture(200), picture(160), sound(0), sound(20), sound(40)}
	if got := slices.Concat(m.out.Frames(media.Video), m.out.Frames(media.Audio)); m.end() != nil || m.out.Err() != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("the block has %v", got)
	}
}

func TestEveryFlippedBitIsNoticed(t *testing.T) {
	pull := new(puller).head(7)
	answer := encodeAnswer(pull, flagEnd, "node", []byte("data"))
	if flags, writer, data, err := parseAnswer(pull, answer); flags != flagEnd || writer != "node" || string(data) != "data" || err != nil {
		t.Fatalf("got %d, %q, %q, %v", flags, writer, data, err)
	}
	for _, damaged := range [][]byte{pull, answer} {
		for bit := range 8 * len(damaged) {
			damaged[bit/8] ^= 1 << (bit % 8)
			if _, _, _, err := parseAnswer(pull, answer); !errors.Is(err, errDamaged) {
				t.Errorf("bit %d: %v", bit, err)
			}
			damaged[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func FuzzStream(f *testing.F) {
	var stream bytes.Buffer
	s := newSender(&stream)
	s.end(s.block(f.Context(), 0, media.BlockOf(media.Span{Last: true}, picture(0), picture(40))))
	f.Add(stream.Bytes())
	f.Add(encodeAnswer(nil, 0, "node", nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		if flags, writer, rest, err := parseAnswer(nil, data); err == nil && !bytes.Equal(encodeAnswer(nil, flags, writer, rest), data) {
			t.Error("an answer reads as another")
		}
		in := []*mender{newMender(media.NewBlock(media.Boundary{}), true)}
		if err := endAll(in, readEvents(bytes.NewReader(data), mending(in))); (err == nil) != (in[0].out.Err() == nil) {
			t.Errorf("the stream ends with %v, and the block with %v", err, in[0].out.Err())
		}
	})
}
