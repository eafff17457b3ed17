package main

import (
	"context"
	"fmt"
	"os"

	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/layers"
	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/internal/layers/source"
	"github.com/transcache/transcache/transcoder"
)

type layersCommand struct {
	Encode    layersEncodeCommand    `cmd:"" help:"Write a video as a base, eight enhancement layers and a manifest."`
	Decode    layersDecodeCommand    `cmd:"" help:"Rebuild a video from its first layers."`
	Play      layersPlayCommand      `cmd:"" help:"Play a layered title with the layers that arrive in time."`
	Reproduce layersReproduceCommand `cmd:"" help:"Rerun the paper's caching experiment on layered titles, and print it in Markdown."`
}

// layeredTitle is the arguments that choose what to decode or play.
type layeredTitle struct {
	Title  string `arg:"" help:"The folder or HTTP URL of a layered title."`
	Layers int    `default:"9" placeholder:"1..9" help:"How many layers to use; 1 is the base alone. Default: all."`
}

// view opens the title for as long as use runs.
func (t layeredTitle) view(ctx context.Context, use func(*layers.Viewer) error) error {
	if t.Layers < 1 || t.Layers > manifest.Layers {
		return fmt.Errorf("--layers is %d, and must be from 1 to %d", t.Layers, manifest.Layers)
	}
	return withLayersPool(func(pool *transcoder.Pool) error {
		title, err := source.Open(ctx, t.Title)
		if err != nil {
			return err
		}
		defer title.Close()
		return use(&layers.Viewer{Pool: pool, Title: title, Layers: t.Layers, Warn: func(err error) {
			fmt.Fprintf(os.Stderr, "transcache: warning: %v; using the layers below it\n", err)
		}})
	})
}

func withLayersPool(use func(*transcoder.Pool) error) error {
	log := newLogger(zap.WarnLevel)
	pool, err := layers.NewPool(log)
	if err != nil {
		return err
	}
	defer pool.Close()
	return use(pool)
}
