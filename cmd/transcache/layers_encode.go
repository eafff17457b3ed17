package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/layers"
	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/internal/progress"
	"github.com/transcache/transcache/transcoder"
)

type layersEncodeCommand struct {
	Video  string `arg:"" help:"A video file."`
	Folder string `arg:"" help:"A folder that is empty or does not exist."`

	BaseBitrate configs.Bitrate `placeholder:"RATE" help:"The rate of the base's pictures. Default: 300kbit at 480p, scaled by size."`
	GOP         time.Duration   `name:"gop" default:"1s" help:"The playing time of a GOP, at each of which quality can change."`
}

func (c *layersEncodeCommand) Run(ctx context.Context) error {
	if c.GOP < 100*time.Millisecond || c.GOP > 10*time.Second {
		return fmt.Errorf("--gop is %v, and must be from 100ms to 10s", c.GOP)
	}
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	video, err := os.OpenFile(c.Video, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer video.Close()
	info, err := video.Stat()
	if err != nil {
		return err
	} else if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file", c.Video)
	}
	return withLayersPool(func(pool *transcoder.Pool) error {
		const steps = 1000
		bar := progress.New(os.Stderr, printable(filepath.Base(c.Video)), steps)
		m, err := layers.Encode(ctx, pool, io.NewSectionReader(video, 0, info.Size()), c.Folder,
			layers.Encoding{BaseBitrate: c.BaseBitrate, GOP: c.GOP, Progress: func(done, total time.Duration) { bar.Set(int64(steps * done / total)) }})
		if bar.Close(); err != nil {
			return fmt.Errorf("encoding %s: %w", c.Video, err)
		}
		printLayers(m)
		return nil
	})
}

func printLayers(m *manifest.Manifest) {
	fmt.Printf("%-8s %12s %12s %9s %9s\n", "file", "bytes", "kb/s so far", "PSNR", "gain")
	var sum int64
	for l, layer := range m.Layers {
		sum += layer.Size
		fmt.Printf("%-8s %12d %12.0f %9.2f %9.2f\n", manifest.FileName(l), layer.Size, float64(sum)/125/m.Duration.Seconds(), layer.PSNR, layer.Gain)
	}
}
