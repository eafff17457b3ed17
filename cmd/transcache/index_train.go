package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/internal/programme/concepts"
	"github.com/transcache/transcache/internal/programme/index"
	"github.com/transcache/transcache/internal/programme/labels"
)

type indexTrainCommand struct {
	Titles    []string `arg:"" name:"title" help:"Titles that are labelled, wholly or in part."`
	Labels    []string `sep:"none" placeholder:"FILE" help:"CSV or WebVTT, once for each title in order. Default: NAME.csv or NAME.vtt beside a title, or else its chapters."`
	Programme string   `placeholder:"news|soccer" help:"A programme model to start from. Default: the concepts are whatever the labels name."`
}

func (c *indexTrainCommand) Run(ctx context.Context, shared *indexCommand) (err error) {
	var programme concepts.Programme
	if c.Programme != "" {
		if programme, err = concepts.ProgrammeNamed(strings.ToLower(c.Programme)); err != nil {
			return err
		}
	}
	name := cmp.Or(shared.Model, index.DefaultModel)
	return shared.withLibrary(c.Titles, func(l *library) error {
		// A bad name, a newer release's model and bad labels are found before any long work.
		if _, err := l.store.Model(name); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, index.ErrDamaged) {
			return err
		}
		titles, examples, err := c.examples(ctx, l)
		if err != nil {
			return err
		}
		for i, t := range titles {
			x, err := l.index(ctx, t, nil)
			if err != nil {
				return err
			}
			examples[i].Samples, examples[i].Duration = x.Samples, x.Duration
		}
		model, err := concepts.Train(programme, examples)
		if err != nil {
			return err
		}
		if err := l.store.SaveModel(name, model); err != nil {
			return err
		}
		fmt.Printf("model %s knows %s\n", name, strings.Join(model.Names(), ", "))
		for _, concept := range programme.Concepts {
			if !slices.Contains(model.Names(), concept) {
				fmt.Fprintf(os.Stderr, "transcache: no range is labelled %q, so the model lacks it\n", concept)
			}
		}
		for _, t := range titles {
			x, err := l.index(ctx, t, model)
			if err != nil {
				return err
			}
			fmt.Println(printable(x.Title) + conceptTimes(x))
		}
		return nil
	})
}

// examples returns the titles with their labels, but as yet no samples.
func (c *indexTrainCommand) examples(ctx context.Context, l *library) (titles []shelved, examples []concepts.Example, err error) {
	if err := l.each(ctx, func(t shelved, err error) error {
		titles = append(titles, t)
		return err
	}); err != nil {
		return nil, nil, err
	}
	if len(c.Labels) > 0 && len(c.Labels) != len(titles) {
		return nil, nil, fmt.Errorf("give --labels once for each title, or not at all: titles %d, --labels %d", len(titles), len(c.Labels))
	}
	examples = make([]concepts.Example, len(titles))
	for i, t := range titles {
		e := &examples[i]
		if e.Source = labelsBeside(t); len(c.Labels) > 0 {
			e.Source = c.Labels[i]
		}
		switch {
		case e.Source != "":
			e.Labels, err = readLabels(e.Source)
		case t.Chapters != "":
			e.Source = "the chapters of " + t.Name
			e.Labels, err = labels.Read(strings.NewReader(t.Chapters))
		default:
			return nil, nil, fmt.Errorf("%s has no chapters, and no .csv or .vtt file beside it: give --labels", t.Name)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", e.Source, err)
		}
	}
	return titles, examples, nil
}

func labelsBeside(t shelved) string {
	if _, local := t.from.(*origin.Folder); !local {
		return ""
	}
	path := filepath.Join(t.from.ID(), t.Name)
	for _, extension := range []string{".csv", ".CSV", ".vtt", ".VTT"} {
		name := strings.TrimSuffix(path, filepath.Ext(path)) + extension
		if _, err := os.Stat(name); err == nil {
			return name
		}
	}
	return ""
}

func readLabels(path string) ([]labels.Label, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err) // the caller names the file
	}
	defer f.Close()
	return labels.Read(f)
}
