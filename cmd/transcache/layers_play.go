package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/transcache/transcache/internal/layers"
)

type layersPlayCommand struct {
	layeredTitle
	Stdout  bool `help:"Write Matroska with raw pictures to standard output, in place of starting ffplay."`
	Verbose bool `short:"v" help:"Print a line for each GOP."`
}

func (c *layersPlayCommand) Run(ctx context.Context) error {
	if c.Stdout && term.IsTerminal(int(os.Stdout.Fd())) {
		return errors.New("--stdout writes video: send it to a player or a file")
	}
	err := c.view(ctx, func(v *layers.Viewer) error {
		if c.Stdout {
			return c.play(ctx, v, os.Stdout)
		}
		return withFFplay(ctx, func(ctx context.Context, display io.Writer) error { return c.play(ctx, v, display) })
	})
	if ctx.Err() != nil {
		return nil // an interrupt is a usual way to stop watching
	}
	return err
}

func (c *layersPlayCommand) play(ctx context.Context, v *layers.Viewer, display io.Writer) error {
	var gops, used, stalls int
	var stalled time.Duration
	err := v.Play(ctx, display, func(s layers.Showing) {
		gops, used, stalled = gops+1, used+s.Layers, stalled+s.Stall
		if s.Stall > 0 {
			stalls++
		}
		if c.Verbose {
			fmt.Fprintf(os.Stderr, "at %.2f s: %d layers, stalled %v\n", s.Start.Seconds(), s.Layers, s.Stall.Round(time.Millisecond))
		}
	})
	if gops > 0 {
		fmt.Fprintf(os.Stderr, "played %d GOPs with %.1f layers on average; %d stalls, %v in all\n",
			gops, float64(used)/float64(gops), stalls, stalled.Round(time.Millisecond))
	}
	return err
}

// withFFplay runs play into a window, until either ends.
func withFFplay(ctx context.Context, play func(context.Context, io.Writer) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The header says all about the stream, so probing would only delay the start.
	ffplay := exec.CommandContext(ctx, "ffplay", "-loglevel", "error", "-autoexit", "-window_title", "transcache",
		"-f", "matroska", "-probesize", "32", "-analyzeduration", "0", "-i", "pipe:0")
	ffplay.Stderr = os.Stderr
	display, err := ffplay.StdinPipe()
	if err == nil {
		err = ffplay.Start()
	}
	if err != nil {
		return fmt.Errorf("cannot start the display (install ffplay, or use --stdout): %w", err)
	}
	// A broken pipe is a window that was closed.
	if err := play(ctx, display); err != nil && !errors.Is(err, syscall.EPIPE) {
		cancel()
		_ = ffplay.Wait() // it was killed
		return err
	}
	if err := errors.Join(display.Close(), ffplay.Wait()); err != nil {
		return fmt.Errorf("ffplay: %w", err)
	}
	return nil
}
