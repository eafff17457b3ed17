package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/transcache/transcache/internal/api"
)

type pinCommand struct {
	Titles []string `arg:"" help:"The titles' paths under the origin."`
	Remove bool     `help:"Take the pins off."`
	remote `embed:""`
}

func (*pinCommand) Help() string {
	return `A pin keeps whatever is cached of a title from then on, and lasts through restarts. It fetches nothing: warm does.

    transcache pin safety-briefing.mp4 && transcache warm safety-briefing.mp4`
}

func (c *pinCommand) Run(ctx context.Context) error {
	method, state := http.MethodPut, "pinned"
	if c.Remove {
		method, state = http.MethodDelete, "not pinned"
	}
	return c.forEach(c.Titles, func(client api.Client, title string) error {
		var h api.Holding
		if err := client.Do(ctx, method, "pins/"+title, nil, nil, &h); err != nil {
			return err
		}
		return c.show(h, func() { fmt.Printf("%s: %s, %s cached\n", printable(h.Title), state, bytesText(h.Bytes)) })
	})
}
