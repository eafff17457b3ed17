package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/transcache/transcache/internal/api"
)

type purgeCommand struct {
	Titles   []string `arg:"" optional:"" help:"The titles' paths under the origin."`
	All      bool     `help:"Every title."`
	Versions []string `placeholder:"A,B" help:"The versions to delete (default: all)."`
	remote   `embed:""`
}

func (*purgeCommand) Help() string {
	return `Viewers play on, and the origin is not touched.

    transcache purge talks/keynote.mp4
    transcache purge --all --versions 240p`
}

func (c *purgeCommand) Run(ctx context.Context) error {
	if c.All == (len(c.Titles) > 0) {
		return errors.New("name the titles to purge, or else give --all")
	} else if c.All {
		c.Titles = []string{"all titles"}
	}
	if len(c.Versions) == 0 {
		c.Versions = []string{""}
	}
	return c.forEach(c.Titles, func(client api.Client, title string) error {
		path := "cache/" + title
		if c.All {
			path = "cache"
		}
		var total api.Purged
		for _, version := range c.Versions {
			var purged api.Purged
			if err := client.Do(ctx, http.MethodDelete, path, url.Values{"version": {version}}, nil, &purged); err != nil {
				return err
			}
			total.FreedBytes += purged.FreedBytes
		}
		return c.show(total, func() { fmt.Printf("%s: freed %s\n", printable(title), bytesText(total.FreedBytes)) })
	})
}
