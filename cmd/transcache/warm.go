package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/api"
	"github.com/transcache/transcache/internal/progress"
)

type warmCommand struct {
	Titles   []string      `arg:"" help:"The titles' paths under the origin."`
	Versions []string      `placeholder:"A,B" help:"The versions to cache (default: source)."`
	Start    time.Duration `placeholder:"TIME" help:"Where to begin, such as 1m30s."`
	End      time.Duration `placeholder:"TIME" help:"Where to stop (default: the title's end)."`
	Detach   bool          `help:"Leave the work to the daemon, and return at once."`
	remote   `embed:""`
}

func (*warmCommand) Help() string {
	return `Any viewer's work goes first. Warmed blocks can be evicted like others, unless the title is pinned.

    transcache warm talks/keynote.mp4 --versions source,360p
    transcache warm a.mp4 b.mp4 --versions 720p --end 30s`
}

func (c *warmCommand) Run(ctx context.Context) error {
	return c.forEach(c.Titles, func(client api.Client, title string) error {
		var w api.Warming
		order := api.Order{Title: title, Versions: c.Versions, Start: c.Start.Seconds(), End: c.End.Seconds()}
		err := client.Do(ctx, http.MethodPost, "warmings", nil, order, &w)
		if err == nil && !c.Detach {
			err = follow(ctx, client, &w)
		}
		if err != nil {
			return err
		}
		return c.show(w, func() {
			fmt.Printf("%s: %s from %s to %s, %s\n", printable(w.Title), strings.Join(w.Versions, ", "), secondsText(w.Start), secondsText(w.End), w.State)
		})
	})
}

// follow waits for a warming to end, and cancels it if ctx ends first.
func follow(ctx context.Context, client api.Client, w *api.Warming) error {
	const glance, farewell, steps = 100 * time.Millisecond, 2 * time.Second, 1000
	path := fmt.Sprint("warmings/", w.ID)
	bar := progress.New(os.Stderr, printable(w.Title), steps)
	defer bar.Close()
	for !w.Ended() {
		time.Sleep(glance)
		err := client.Do(ctx, http.MethodGet, path, nil, nil, w)
		if ctx.Err() != nil {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
			err = client.Do(ctx, http.MethodDelete, path, nil, nil, w)
			cancel()
		}
		if err != nil {
			return err
		}
		bar.Set(int64(steps * (w.Reached - w.Start) / (w.End - w.Start)))
	}
	if w.State != api.Done {
		return errors.New(strings.TrimSuffix(fmt.Sprintf("%s at %s: %s", w.State, secondsText(w.Reached), w.Error), ": "))
	}
	return nil
}
