package twophase

import (
	"math"
	"testing"

	"github.com/transcache/transcache/policies"
)

func TestACacheOfEverythingMissesEachFileOnce(t *testing.T) {
	files, requests := map[uint64]float64{}, int64(0)
	for _, v := range generate(1, paperViewers) {
		for _, f := range v.list {
			files[f.id], requests = f.graph.Rate[0], requests+1
		}
	}
	var bytes float64
	for _, size := range files {
		bytes += math.Floor(size)
	}
	r, err := Run(Config{Policy: "nccs", CacheSize: 1.5 * LibraryBytes, Seed: 1})
	if err != nil || r.Requests != requests || r.Misses != int64(len(files)) || float64(r.MissBytes) != bytes || bytes > LibraryBytes {
		t.Errorf("got %+v and %v; want %d requests for %d files of %.0f bytes", r.Figures, err, requests, len(files), bytes)
	}
}

func TestOnlyAFreeViewerTakesALesserCopy(t *testing.T) {
	f := generate(1, 1)[0].list[0]
	for _, paying := range []bool{false, true} {
		cache, err := policies.New("nccs", policies.Options{Capacity: int64(0.6 * f.graph.Rate[0])})
		if err != nil {
			t.Fatal(err)
		}
		p := proxy{cache: cache, held: map[policies.Key]bool{}}
		p.serve(0, f, true)
		p.serve(0, f, paying)
		if hit := p.Bytes-p.MissBytes == int64(f.graph.Rate[1]); hit == paying {
			t.Errorf("paying = %v: %+v", paying, p.Figures)
		}
	}
}
