package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/transcache/transcache/configs"
	"github.com/transcache/transcache/internal/programme"
)

type indexComposeCommand struct {
	Titles         []string           `arg:"" name:"title" help:"Titles, in the order to show them. Those with no index are indexed."`
	MaxSeconds     float64            `required:"" placeholder:"N" help:"The viewing time."`
	Interests      map[string]float64 `mapsep:"," placeholder:"CONCEPT=WEIGHT,…" help:"What the viewer cares about. Default: a digest of everything."`
	BatterySeconds float64            `placeholder:"N" help:"For how long the device's battery could still play video."`
	MaxBytes       configs.Size       `placeholder:"SIZE" help:"The most data to send."`
	Class          string             `default:"phone" help:"The device class, which gives the energy model and the bit rate."`
	Stills         string             `placeholder:"DIR" help:"Write the key frames and panoramas to this folder, numbered as the items."`
	JSON           bool               `name:"json" help:"Print JSON."`
}

func (c *indexComposeCommand) Run(ctx context.Context, shared *indexCommand) error {
	if !(c.MaxSeconds > 0 && c.BatterySeconds >= 0) {
		return fmt.Errorf("%w: --max-seconds and --battery-seconds must be positive numbers", programme.ErrBudget)
	}
	return shared.withLibrary(c.Titles, func(l *library) error {
		model, err := l.model(shared.Model)
		if err != nil {
			return err
		}
		r := programme.Request{Interests: c.Interests, Budget: programme.Budget{
			Max: programme.Cost{Time: programme.Seconds(c.MaxSeconds), Battery: programme.Seconds(c.BatterySeconds), Bytes: int64(c.MaxBytes)}, Class: c.Class,
		}}
		if r.Bitrate, err = classBitrate(l.config, c.Class); err != nil {
			return err
		}
		source, titles := r.Bitrate == 0, map[string]shelved{}
		if err := l.each(ctx, func(t shelved, err error) error {
			if err != nil {
				return err
			}
			if other, ok := titles[t.Name]; ok && other.ID() != t.ID() {
				return fmt.Errorf("two titles are named %s: give an --origin that holds both", t.Name)
			}
			x, err := l.index(ctx, t, model)
			if titles[t.Name], r.Titles = t, append(r.Titles, x); source && err == nil {
				r.Bitrate = max(r.Bitrate, t.bitrate())
			}
			return err
		}); err != nil {
			return err
		}
		p, err := programme.Compose(r)
		if err != nil {
			return err
		}
		if err := c.print(p); err != nil || c.Stills == "" {
			return err
		}
		return l.drawStills(ctx, p.Items, titles, c.Stills)
	})
}

// classBitrate returns zero for a class that gets the source.
func classBitrate(config configs.Config, name string) (int64, error) {
	var names []string
	for _, class := range config.Classes {
		if names = append(names, class.Name); !strings.EqualFold(class.Name, name) {
			continue
		}
		if i := slices.IndexFunc(config.Ladder, func(s configs.Step) bool { return s.Name == class.Version }); i >= 0 {
			return int64(config.Ladder[i].VideoBitrate + config.Ladder[i].AudioBitrate), nil
		}
		return 0, nil
	}
	return 0, fmt.Errorf("unknown class %q: choose one of %s", name, strings.Join(names, ", "))
}

// bitrate guesses where the origin does not say.
func (t shelved) bitrate() int64 {
	const video, audio = 5_000_000, 128_000
	rate := cmp.Or(t.Video.Bitrate, video)
	if t.Audio != nil {
		rate += cmp.Or(t.Audio.Bitrate, audio)
	}
	return rate
}

func (c *indexComposeCommand) print(p programme.Programme) error {
	var items []rangeJSON
	for _, item := range p.Items {
		items = append(items, rangeJSON{item.Title, item.Start.Seconds(), item.End.Seconds(), string(item.Level), item.Hold.Seconds(), item.Concept})
	}
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(map[string]any{
			"items": items, "seconds": p.Cost.Time.Seconds(), "battery_seconds": p.Cost.Battery.Seconds(), "bytes": p.Cost.Bytes,
			"relevance": p.Relevance, "bound": p.Bound,
		})
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "item\ttitle\tstart\tend\tlevel\tconcept")
	for i, item := range items {
		fmt.Fprintf(table, "%d\t%s\t%.2f\t%.2f\t%s\t%s\n", i+1, printable(item.Title), item.Start, item.End, item.Level, item.Concept)
	}
	fmt.Fprintf(table, "%.1f s of viewing, %.1f s of battery, %d bytes; relevance %.2f of at most %.2f\n",
		p.Cost.Time.Seconds(), p.Cost.Battery.Seconds(), p.Cost.Bytes, p.Relevance, p.Bound)
	return table.Flush()
}
