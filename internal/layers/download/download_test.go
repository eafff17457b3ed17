package download

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
)

const gops = 60

// link shares its rate, in base layers' worth, equally among the requests. The
// enhancement layers are like those of real footage, 13 times the base in all.
type link struct {
	began  time.Time
	rate   func(time.Duration) float64
	active atomic.Int32
	fail   func(layer, gop int) error
}

func (l *link) fetch(ctx context.Context, layer, gop int) ([]byte, error) {
	const tick = 20 * time.Millisecond
	l.active.Add(1)
	defer l.active.Add(-1)
	for left := []float64{1, 0, 0.01, 0.02, 0.1, 0.4, 1.4, 3.8, 7.4}[layer]; left > 0; {
		select {
		case <-time.After(tick):
			left -= l.rate(time.Since(l.began)) * tick.Seconds() / float64(l.active.Load())
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if l.fail != nil {
		return nil, l.fail(layer, gop)
	}
	return nil, nil
}

// watch takes a GOP each second, and returns how many layers each had.
func watch(t *testing.T, l *link) (layers []int, warnings int32, err error) {
	synctest.Test(t, func(t *testing.T) {
		l.began = time.Now()
		var warned atomic.Int32
		m := &manifest.Manifest{Duration: gops * time.Second, GOPs: make([]manifest.GOP, gops)}
		d := Start(t.Context(), Options{Manifest: m, Layers: manifest.Layers, Fetch: l.fetch, Warn: func(error) { warned.Add(1) }})
		defer d.Close()
		for i := range gops {
			asked := time.Now()
			if _, err = d.Base(t.Context(), i); err != nil {
				return
			} else if stall := time.Since(asked); i > 0 && stall > 0 {
				t.Errorf("GOP %d stalled for %v", i, stall)
			}
			layers, warnings = append(layers, 1+len(d.Take())), warned.Load()
			time.Sleep(time.Second)
			d.mu.Lock()
			if len(d.arrived) > 10 {
				t.Errorf("%d GOPs are held", len(d.arrived))
			}
			d.mu.Unlock()
		}
	})
	return layers, warnings, err
}

func plenty(time.Duration) float64 { return 100 }

func TestQualityFollowsTheLinkAndTheBaseIsNeverLate(t *testing.T) {
	layers, _, err := watch(t, &link{rate: func(at time.Duration) float64 {
		if at > 15*time.Second && at < 20*time.Second || at > 50*time.Second {
			return 100
		}
		return 1.5
	}})
	if err != nil || layers[2] != 1 || layers[20] != 9 || layers[45] < 4 || layers[45] > 6 || layers[55] != 9 {
		t.Errorf("the GOPs had %v layers, and the error is %v", layers, err)
	}
}

func TestABadChunkCostsItsGOPAlone(t *testing.T) {
	layers, warnings, err := watch(t, &link{rate: plenty, fail: func(layer, gop int) error {
		if layer == 4 && gop == 30 {
			return manifest.ErrDamaged
		}
		return nil
	}})
	want := slices.Repeat([]int{9}, gops)
	if want[0], want[30] = 1, 4; err != nil || warnings != 1 || !slices.Equal(layers, want) {
		t.Errorf("the GOPs had %v layers, with %d warnings and the error %v", layers, warnings, err)
	}
}

func TestABadBaseEndsTheTitleWhereItIs(t *testing.T) {
	layers, _, err := watch(t, &link{rate: plenty, fail: func(layer, gop int) error {
		if layer == 0 && gop == 30 {
			return manifest.ErrDamaged
		}
		return nil
	}})
	if len(layers) != 30 || !errors.Is(err, manifest.ErrDamaged) {
		t.Errorf("%d GOPs were played, and then came %v", len(layers), err)
	}
}
