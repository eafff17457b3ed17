package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/transcache/transcache/internal/programme/index"
)

// indexCommand holds the flags that its subcommands share.
type indexCommand struct {
	Origin   string `placeholder:"FOLDER|URL" help:"The origin, as given to serve; titles are then named as under it. Default: titles are paths of files or folders."`
	Config   string `placeholder:"FILE" help:"The daemon's YAML file, for its origin, ladder and limits."`
	IndexDir string `placeholder:"DIR" help:"Where indexes and models are kept (default: transcache in the user's data folder)."`
	Model    string `placeholder:"NAME" help:"The model to label with, or to train (default: the one named default, if there is one)."`

	Titles  indexTitlesCommand  `cmd:"" default:"withargs" help:"Find the shots and pieces of titles, and label them. This is the default."`
	Train   indexTrainCommand   `cmd:"" help:"Learn concepts from labelled ranges of titles."`
	Compose indexComposeCommand `cmd:"" help:"List the programme that a viewer would get, and draw its stills."`
}

type indexTitlesCommand struct {
	Titles []string `arg:"" optional:"" name:"title" help:"Default: every video of a folder origin."`
	JSON   bool     `name:"json" help:"Print an object per title, with its cuts and pieces."`
}

// Run goes on after a title that fails, so that one bad file does not cost a night's work.
func (c *indexTitlesCommand) Run(ctx context.Context, shared *indexCommand) error {
	return shared.withLibrary(c.Titles, func(l *library) error {
		model, err := l.model(shared.Model)
		if err != nil {
			return err
		}
		failed := 0
		err = l.each(ctx, func(t shelved, err error) error {
			var x *index.Index
			if err == nil {
				x, err = l.index(ctx, t, model)
			}
			if err == nil {
				return c.print(x)
			} else if ctx.Err() != nil {
				return err
			}
			failed++
			fmt.Fprintln(os.Stderr, "transcache:", err)
			return nil
		})
		if failed > 0 {
			err = errors.Join(err, fmt.Errorf("titles not indexed: %d", failed))
		}
		return err
	})
}

// rangeJSON is a piece or an item, in seconds.
type rangeJSON struct {
	Title   string  `json:"title,omitempty"`
	Start   float64 `json:"start"`
	End     float64 `json:"end"`
	Level   string  `json:"level,omitempty"`
	Hold    float64 `json:"hold,omitempty"`
	Concept string  `json:"concept,omitempty"`
}

func (c *indexTitlesCommand) print(x *index.Index) error {
	if !c.JSON {
		_, err := fmt.Printf("%s: %v, %d shots, %d pieces%s\n", printable(x.Title), x.Duration.Round(time.Second), len(x.Cuts())+1, len(x.Pieces), conceptTimes(x))
		return err
	}
	cuts, pieces := []float64{}, []rangeJSON{}
	for _, cut := range x.Cuts() {
		cuts = append(cuts, cut.Seconds())
	}
	for _, p := range x.Pieces {
		pieces = append(pieces, rangeJSON{Start: p.Start.Seconds(), End: p.End.Seconds(), Concept: p.Concept})
	}
	return json.NewEncoder(os.Stdout).Encode(map[string]any{
		"title": x.Title, "id": fmt.Sprintf("%016x", x.ID), "seconds": x.Duration.Seconds(), "cuts": cuts, "pieces": pieces,
	})
}

func conceptTimes(x *index.Index) (text string) {
	times := map[string]time.Duration{}
	for _, p := range x.Pieces {
		times[p.Concept] += p.End - p.Start
	}
	for _, name := range x.Concepts {
		text += fmt.Sprintf("; %s %v", name, times[name].Round(time.Second/10))
	}
	return text
}
