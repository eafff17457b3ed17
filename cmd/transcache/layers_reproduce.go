package main

import (
	"context"
	"fmt"

	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/internal/layers/source"
	"github.com/transcache/transcache/internal/layers/study"
)

type layersReproduceCommand struct {
	Titles []string `arg:"" help:"The folders or URLs of layered titles; the paper has 20."`
	Plot   string   `placeholder:"DIR" help:"Write SVG plots to this folder."`
}

func (c *layersReproduceCommand) Run(ctx context.Context) error {
	var titles []*manifest.Manifest
	for _, location := range c.Titles {
		title, err := source.Open(ctx, location)
		if err != nil {
			return err
		}
		title.Close()
		titles = append(titles, title.Manifest)
	}
	results, err := study.Run(titles)
	if err != nil {
		return err
	}
	if _, err := fmt.Print(study.Markdown(titles, results)); err != nil || c.Plot == "" {
		return err
	}
	for _, chart := range study.Charts(titles, results) {
		if err := chart.Save(c.Plot); err != nil {
			return err
		}
	}
	return nil
}
