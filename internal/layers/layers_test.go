package layers

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/layers/source"
	"github.com/transcache/transcache/transcoder"
)

// fixture is a title that every release must decode to the same pictures.
const fixture = "testdata/format1"

func TestMain(m *testing.M) {
	transcoder.ServeIfWorker()
	goleak.VerifyTestMain(m)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newPool(t testing.TB) *transcoder.Pool {
	pool := must(NewPool(zap.NewNop()))
	t.Cleanup(pool.Close)
	return pool
}

func TestFormat1(t *testing.T) {
	pool, title := newPool(t), must(source.Open(t.Context(), fixture))
	for layers, want := range map[int]string{1: "bf37a057a33ffda9", 6: "7b305a04d10221af", 9: "5053ce6bb6902a8a"} {
		sum := sha256.New()
		v := Viewer{Pool: pool, Title: title, Layers: layers, Warn: func(err error) { t.Error(err) }}
		if err := v.Decode(t.Context(), sum); err != nil || fmt.Sprintf("%.8x", sum.Sum(nil)) != want {
			t.Errorf("%d layers decode to %.8x with the error %v, want %s", layers, sum.Sum(nil), err, want)
		}
	}
}

func TestAnInterruptedEncodingLeavesNothing(t *testing.T) {
	video, dir := must(os.ReadFile(fixture+"/0.mp4")), filepath.Join(t.TempDir(), "title")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// A GOP for each picture makes more than are ever in hand on one core.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	_, err := Encode(ctx, newPool(t), io.NewSectionReader(bytes.NewReader(video), 0, int64(len(video))), dir,
		Encoding{GOP: time.Millisecond, Progress: func(_, _ time.Duration) { cancel() }})
	if _, left := os.Stat(dir); !errors.Is(err, context.Canceled) || left == nil {
		t.Errorf("the error is %v, and that of looking for the folder %v", err, left)
	}
}

func TestInOrderKeepsTheOrderAndHoldsFewResults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const width, tasks = 3, 20
		var started atomic.Int32
		consumed := 0
		err := inOrder(t.Context(), width, func(_ context.Context, start func(task[int]) error) (err error) {
			for i := 0; i < tasks && err == nil; i++ {
				err = start(func(context.Context) (int, error) {
					started.Add(1)
					time.Sleep(time.Duration(tasks - i))
					return i, nil
				})
			}
			return err
		}, func(_ context.Context, i int) error {
			if time.Sleep(time.Second); i != consumed || int(started.Load()) != min(i+width, tasks) {
				t.Errorf("result %d is of task %d, with %d started", consumed, i, started.Load())
			}
			consumed++
			return nil
		})
		if err != nil || consumed != tasks {
			t.Errorf("%d results, and the error %v", consumed, err)
		}
	})
}

// FuzzBase stands for a server whose manifest vouches for any bytes.
func FuzzBase(f *testing.F) {
	title := must(source.Open(f.Context(), fixture))
	chunk := must(title.Chunk(f.Context(), 0, 0))
	f.Add(chunk)
	f.Add(chunk[:len(chunk)/2])
	f.Add(append(bytes.Clone(chunk[:len(chunk)/2]), make([]byte, len(chunk)-len(chunk)/2)...))
	pool := newPool(f)
	f.Fuzz(func(t *testing.T, chunk []byte) {
		v := Viewer{Pool: pool, Title: title}
		g, err := v.rebuild(t.Context(), 0, [][]byte{chunk, {0, 1, 2, 3}})
		if err == nil && len(g.pictures) != title.GOPs[0].Pictures {
			t.Errorf("%d pictures and no error", len(g.pictures))
		}
	})
}
