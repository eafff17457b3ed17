package cachestore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/transcache/transcache/media"
)

const version = "640x360p25-600000_48000x2-64000"

func testTitle() *media.Title {
	return &media.Title{
		Origin: "/videos", Name: "caf\xe9/<talk>.mp4", Validator: "1-2", Duration: 9 * time.Second, Epoch: 3, Slack: 4,
		Formats: media.Formats{
			Video: &media.VideoFormat{
				Coding: media.Coding{Codec: media.H264, Config: []byte{1}, Bitrate: 5, Tag: 6, SampleBits: 7},
				Width:  1280, Height: 720, FPS: 25, Pixels: "yuv420p", PixelAspect: 1.5, Rotation: 90, Interlaced: true,
				Colour: media.Colour{Primaries: 1, Transfer: 6, Matrix: 5}, NeedsContainer: true,
			},
			Audio: &media.AudioFormat{Coding: media.Coding{Codec: media.AAC}, SampleRate: 48000, Channels: 2, BlockAlign: 8, FrameSamples: 1024, Grid: 64, Phase: 9},
		},
	}
}

func at(second int) media.Boundary {
	return media.Boundary{Time: time.Duration(second) * time.Second, Print: uint32(second) << 28}
}

func testBlock(second int) (Entry, *media.Block) {
	b := media.NewBlock(at(second))
	for _, f := range []media.Frame{
		{Key: true, PTS: at(second).Time, Data: []byte("key")},
		{Hidden: true, PTS: -1, Data: []byte("hidden")},
		{Track: media.Audio, PTS: at(second).Time + 1, Data: []byte("sound")},
	} {
		_ = b.Append(f)
	}
	b.SetEnd(at(second+1), second == 8)
	b.EndTrack(media.Video)
	b.EndTrack(media.Audio)
	return NewEntry(version, b, 1), b
}

func openStore(t *testing.T, dir string, memory int64) (*Store, []*Shelf) {
	t.Helper()
	s, shelves, err := Open(dir, memory)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s, shelves
}

func fill(t *testing.T, s *Store, seconds ...int) *Shelf {
	t.Helper()
	shelf := s.Shelf(testTitle())
	for _, second := range seconds {
		if err := shelf.Put(testBlock(second)); err != nil {
			t.Fatal(err)
		}
	}
	return shelf
}

// checkHolds checks that a store opens with the test title's blocks at 0 and 8 s.
func checkHolds(t *testing.T, dir string) {
	t.Helper()
	_, shelves := openStore(t, dir, 0)
	if len(shelves) != 1 || !cmp.Equal(shelves[0].Title(), testTitle()) {
		t.Fatalf("got %d titles, want the test title", len(shelves))
	}
	for _, second := range []int{0, 8} {
		wantEntry, want := testBlock(second)
		e, _ := shelves[0].Find(version, at(second))
		got, err := shelves[0].Get(e)
		if err != nil || e != wantEntry || !cmp.Equal(slices.Collect(frames(got)), slices.Collect(frames(want))) {
			t.Errorf("block %d: got %+v, %v", second, e, err)
		}
	}
}

// The fixture was written by the first release, and is never to be changed.
func TestFormat1Opens(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	checkHolds(t, dir)
}

func TestReopensWithoutWhatACrashLeft(t *testing.T) {
	dir := t.TempDir()
	s, _ := openStore(t, dir, 0)
	shelf := fill(t, s, 8, 0)
	e, _ := testBlock(3)
	partial, undescribed := shelf.path(e)+".partial", filepath.Join(dir, titleFolder(7))
	if err := errors.Join(os.WriteFile(partial, nil, 0o600), os.Mkdir(undescribed, 0o700), s.Close()); err != nil {
		t.Fatal(err)
	}
	checkHolds(t, dir)
	for _, path := range []string{partial, undescribed} {
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s is still there", path)
		}
	}
}

func TestRunsAndSpans(t *testing.T) {
	dir := t.TempDir()
	s, _ := openStore(t, dir, 0)
	shelf := fill(t, s, 0, 1, 2, 7, 8)
	for from, want := range map[int]media.Span{
		0: {Start: at(0), End: at(3)}, 2: {Start: at(2), End: at(3)}, 3: {}, 7: {Start: at(7), End: at(9), Last: true},
	} {
		if got, _ := shelf.Run(version, at(from)); got != want {
			t.Errorf("the run from %d is %+v, want %+v", from, got, want)
		}
	}
	if got := shelf.Spans(2500*time.Millisecond, 6*time.Second); len(got) != 1 || got[0].Start != at(2) {
		t.Errorf("got the spans %+v, want the block at 2 s", got)
	}
	if _, ok := shelf.Find(version, media.Boundary{Time: at(1).Time, Print: 5}); ok {
		t.Error("a block was found by a keyframe that is not its own")
	}
	for _, e := range shelf.Between(version, 0, time.Hour) {
		if found, err := shelf.Remove(e); !found || err != nil {
			t.Fatal(found, err)
		}
	}
	if left, _ := os.ReadDir(dir); !shelf.Empty() || len(left) != 1 {
		t.Errorf("an emptied store holds %v", left)
	}
}

func TestOnlyRecentBlocksStayInMemory(t *testing.T) {
	_, b := testBlock(0)
	s, _ := openStore(t, t.TempDir(), 2*weight(b))
	shelf := fill(t, s, 0, 1, 2)
	if err := os.RemoveAll(shelf.dir); err != nil {
		t.Fatal(err)
	}
	for second, hot := range []bool{false, true, true} {
		e, _ := testBlock(second)
		if _, err := shelf.Get(e); (err == nil) != hot {
			t.Errorf("block %d without its file: %v", second, err)
		}
	}
}

func TestRefusesFoldersThatAreNotItsOwn(t *testing.T) {
	for want, file := range map[string][2]string{
		"not transcache's": {"holiday.mp4", "x"},
		"has format 2":     {markerFile, "transcache cache, format 2\n"},
		"names no format":  {markerFile, "x"},
	} {
		dir := t.TempDir()
		_ = os.WriteFile(filepath.Join(dir, file[0]), []byte(file[1]), 0o600)
		_, _, err := Open(dir, 0)
		left, _ := os.ReadDir(dir)
		if text, _ := os.ReadFile(filepath.Join(dir, file[0])); err == nil || !strings.Contains(err.Error(), want) || len(left) != 1 || string(text) != file[1] {
			t.Errorf("got %v and %v, want %q and nothing touched", err, left, want)
		}
	}
}

func encodeBlock(title uint64, e Entry, b *media.Block) []byte {
	var data bytes.Buffer
	writeBlock(&data, title, e, b)
	return data.Bytes()
}

func TestALostOrDamagedMarkerIsRepaired(t *testing.T) {
	for _, damage := range []func(string) error{os.Remove, func(path string) error {
		return os.WriteFile(path, []byte("transcachf cache, and more than it had\n"), 0o600)
	}} {
		dir := t.TempDir()
		marker := filepath.Join(dir, markerFile)
		if err := errors.Join(os.CopyFS(dir, os.DirFS("testdata/format1")), damage(marker)); err != nil {
			t.Fatal(err)
		}
		checkHolds(t, dir)
		if text, _ := os.ReadFile(marker); string(text) != "transcache cache, format 1\n" {
			t.Errorf("the marker says %q", text)
		}
	}
}

// The fixture was written by the release that brought pins, and is never to be changed.
func TestPinsOfFormat1Open(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/pins1")); err != nil {
		t.Fatal(err)
	}
	s, _ := openStore(t, dir, 0)
	for range 2 {
		pins, err := s.Pins()
		if err != nil || !slices.Equal(pins, []Pin{{"/videos", "caf\xe9.mp4"}}) || s.SetPins(pins) != nil {
			t.Errorf("got %q, %v", pins, err)
		}
	}
}

func TestEveryFlippedBitIsFound(t *testing.T) {
	e, b := testBlock(0)
	data := encodeBlock(1, e, b)
	if _, err := decodeBlock(2, e, data); err == nil || int64(len(data)) != e.Size {
		t.Errorf("a file of %d bytes passed for another title's, or is not %d long", len(data), e.Size)
	}
	for bit := range 8 * len(data) {
		damaged := slices.Clone(data)
		damaged[bit/8] ^= 1 << (bit % 8)
		if _, err := decodeBlock(1, e, damaged); err == nil {
			t.Fatalf("bit %d went unnoticed", bit)
		}
	}
}

func FuzzDecodeBlock(f *testing.F) {
	e, b := testBlock(0)
	valid := encodeBlock(1, e, b)
	f.Add(valid[fileHeaderSize : len(valid)-trailerSize])
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, body []byte) {
		data := slices.Concat(valid[:fileHeaderSize], body)
		data = binary.BigEndian.AppendUint32(data, checksum(data))
		if got, err := decodeBlock(1, e, data); err == nil && fileSize(got) != int64(len(data)) {
			t.Errorf("%d bytes decode to a block of %d", len(data), fileSize(got))
		}
	})
}
