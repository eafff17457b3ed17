package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image"
	"image/jpeg"
	"os"
	"path/filepath"

	"github.com/transcache/transcache/internal/programme"
	"github.com/transcache/transcache/internal/programme/panorama"
	"github.com/transcache/transcache/media"
)

// drawStills writes a JPEG file for each item that is a still.
func (l *library) drawStills(ctx context.Context, items []programme.Item, titles map[string]shelved, dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("--stills: %w", err)
	}
	for i, item := range items {
		if item.Hold == 0 {
			continue
		}
		t := titles[item.Title]
		width, height := stillSize(t.Video)
		still, err := panorama.Still(ctx, l.pool, t.Video, l.blocks(ctx, t, item.Start), item.Part, width, height)
		if err == nil {
			err = writeJPEG(filepath.Join(dir, fmt.Sprintf("%03d-%s.jpg", i+1, item.Level)), still)
		}
		if err != nil {
			return fmt.Errorf("the still of %s at %v: %w", item.Title, item.Start, err)
		}
	}
	return nil
}

// stillSize is the picture's as it is shown, at most 360 pixels on its shorter side.
func stillSize(v *media.VideoFormat) (width, height int) {
	w, h := float64(v.Width)*cmp.Or(v.PixelAspect, 1), float64(v.Height)
	if v.Rotation%180 != 0 {
		w, h = h, w
	}
	scale := min(1, 360/min(w, h))
	return max(2, int(w*scale+0.5)&^1), max(2, int(h*scale+0.5)&^1)
}

// writeJPEG stretches video's limited range of levels to JPEG's full one.
func writeJPEG(path string, still *image.YCbCr) error {
	stretch := func(plane []byte, from, to, span int) {
		for i, level := range plane {
			plane[i] = byte(min(max(to+(int(level)-from)*255/span, 0), 255))
		}
	}
	stretch(still.Y, 16, 0, 219)
	stretch(still.Cb, 128, 128, 224)
	stretch(still.Cr, 128, 128, 224)
	var file bytes.Buffer
	if err := jpeg.Encode(&file, still, &jpeg.Options{Quality: 90}); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}
