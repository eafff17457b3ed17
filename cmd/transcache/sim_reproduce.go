package main

import (
	"context"
	"io"
	"os"

	"github.com/transcache/transcache/internal/progress"
	"github.com/transcache/transcache/internal/sim/study"
)

func (c *simCommand) reproduce(ctx context.Context, out io.Writer) error {
	const seeds = 5
	s, err := study.Named(c.Reproduce)
	if err != nil {
		return err
	}
	bar := progress.New(os.Stderr, "simulating", int64(seeds*s.Runs()))
	findings, err := s.Run(ctx, study.Options{FirstSeed: c.Seed, Seeds: seeds, Viewers: c.Viewers, Progress: bar.Add})
	bar.Close()
	if err != nil {
		return err
	}
	if _, err := io.WriteString(out, findings.Text); err != nil || c.Plot == "" {
		return err
	}
	return c.plot(findings.Charts)
}
