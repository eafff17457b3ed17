package main

import (
	"context"
	"fmt"
	"image"
	"os"
	"path/filepath"
	"slices"

	"github.com/transcache/transcache/internal/programme"
	"github.com/transcache/transcache/internal/programme/panorama"
)

// drawStills writes a JPEG file for each item that is a still.
func (l *library) drawStills(ctx context.Context, items []programme.Item, titles map[string]shelved, dir string) error {
	if !slices.ContainsFunc(items, func(item programme.Item) bool { return item.Hold > 0 }) {
		fmt.Fprintln(os.Stderr, "transcache: this programme has no stills; they take the place of video under a tight --max-bytes or --battery-seconds")
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("--stills: %w", err)
	}
	for i, item := range items {
		if item.Hold == 0 {
			continue
		}
		t := titles[item.Title]
		const side = 360
		still, err := panorama.Still(ctx, l.pool, t.Video, l.blocks(ctx, t, item.Start), item.Part, side)
		if err == nil {
			err = writeJPEG(filepath.Join(dir, fmt.Sprintf("%03d-%s.jpg", i+1, item.Level)), still)
		}
		if err != nil {
			return fmt.Errorf("the still of %s at %v: %w", item.Title, item.Start, err)
		}
	}
	return nil
}

func writeJPEG(path string, still *image.YCbCr) error {
	data, err := panorama.JPEG(still)
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}
