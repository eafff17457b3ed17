package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/soak"
	"github.com/transcache/transcache/internal/soak/client"
	"github.com/transcache/transcache/internal/soak/report"
)

type soakCommand struct {
	URLs []string `arg:"" name:"url" help:"The rtsp:// or rtsps:// URLs of the titles, most popular first."`

	Viewers   int            `default:"10" help:"The most viewers at once."`
	Duration  time.Duration  `default:"30s" help:"The length of the run, with the ramp."`
	Ramp      *time.Duration `placeholder:"D" help:"The time in which the first viewers arrive. Default: a fifth of the run."`
	Steady    bool           `help:"Have everyone stay to the end, each from a random position, with no seeks or pauses."`
	ThinkTime time.Duration  `default:"15s" help:"The mean time until a viewer seeks, pauses or leaves."`
	Skew      float64        `default:"0.8" help:"The exponent of Zipf popularity; 0 makes titles equally popular."`
	Seed      uint64         `default:"1" help:"The seed of the viewers' choices."`

	Class     []string      `default:"tv,laptop,tablet,phone,lowlink" help:"The device classes; one named twice is twice as common."`
	Link      bool          `default:"true" negatable:"" help:"Emulate each class's link rate and loss."`
	Loss      bool          `default:"true" negatable:"" help:"Emulate each class's loss."`
	Transport string        `default:"tcp" enum:"tcp,udp" help:"How the media travels: tcp or udp."`
	Insecure  bool          `help:"Accept any certificate from an rtsps server."`
	Timeout   time.Duration `default:"10s" help:"The longest wait for an answer, a keyframe or more media."`

	MaxStart    *time.Duration `placeholder:"D" help:"Fail if the p95 from connecting to a whole keyframe is longer."`
	MaxSeek     *time.Duration `placeholder:"D" help:"Fail if the p95 from a seek to a whole keyframe is longer."`
	MaxStalls   *uint          `placeholder:"N" help:"Fail if there are more stalls."`
	MaxRefusals *uint          `placeholder:"N" help:"Fail if there are more refusals."`
	MaxErrors   *uint          `placeholder:"N" help:"Fail if there are more failed viewings and faults in the media."`

	JSON bool   `name:"json" help:"Print JSON in place of the table."`
	HTML string `name:"html" placeholder:"FILE" help:"Also write a page with plots."`
}

func (c *soakCommand) Run(ctx context.Context) error { return c.run(ctx, os.Stdout, os.Stderr) }

func (c *soakCommand) run(ctx context.Context, out, status io.Writer) error {
	config, err := c.config()
	if err != nil {
		return err
	}
	var page *os.File
	if c.HTML != "" { // a bad path is better found before a long run
		if page, err = os.Create(c.HTML); err != nil {
			return fmt.Errorf("--html: %w", err)
		}
		defer page.Close()
	}
	progress := report.NewProgress(status, c.Duration)
	config.Progress = progress.Show
	result := soak.Run(ctx, config)
	progress.Close()

	limits := soak.Thresholds{Start: c.MaxStart, Seek: c.MaxSeek, Stalls: c.MaxStalls, Refusals: c.MaxRefusals, Errors: c.MaxErrors}
	result.Exceeded = limits.Check(&result)
	err = c.print(out, &result)
	if page != nil {
		err = errors.Join(err, report.Page(page, &result), page.Close())
	}
	switch {
	case len(result.Exceeded) > 0:
		return errors.Join(err, errors.New(strings.Join(result.Exceeded, "; ")))
	case result.Interrupted:
		return errors.Join(err, errors.New("interrupted before the end of the run"))
	}
	return err
}

func (c *soakCommand) print(out io.Writer, result *soak.Result) error {
	if !c.JSON {
		return report.Table(out, result)
	}
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

func (c *soakCommand) config() (config soak.Config, err error) {
	config = soak.Config{
		Viewers: c.Viewers, Duration: c.Duration, Ramp: c.Duration / 5, Steady: c.Steady, ThinkTime: c.ThinkTime,
		Skew: c.Skew, Seed: c.Seed, UDP: c.Transport == "udp", Timeout: c.Timeout,
		TLS: &tls.Config{InsecureSkipVerify: c.Insecure},
	}
	if c.Ramp != nil {
		config.Ramp = *c.Ramp
	}
	const mostViewers, year = 100_000, 365 * 24 * time.Hour
	switch {
	case c.Viewers < 1 || c.Viewers > mostViewers:
		return config, fmt.Errorf("--viewers must be from 1 to %d", mostViewers)
	case min(c.Duration, c.ThinkTime, c.Timeout) <= 0 || max(c.Duration, c.ThinkTime, c.Timeout) > year:
		return config, errors.New("--duration, --think-time and --timeout must be positive, and at most a year")
	case config.Ramp < 0 || config.Ramp > c.Duration:
		return config, errors.New("--ramp must be from 0 to --duration")
	case !(c.Skew >= 0) || math.IsInf(c.Skew, 1):
		return config, errors.New("--skew must be 0 or a positive number")
	case c.Steady && c.MaxSeek != nil:
		return config, errors.New("--max-seek has nothing to measure, as a --steady crowd does not seek")
	}
	if config.Titles, err = c.titles(); err != nil {
		return config, err
	}
	config.Classes, err = c.classes()
	return config, err
}

func (c *soakCommand) titles() (titles []client.Target, err error) {
	for i, url := range c.URLs {
		title, err := client.ParseTarget(url)
		if err != nil {
			return nil, fmt.Errorf("URL %d: %w", i+1, err)
		}
		if title.Secure() && c.Transport == "udp" {
			return nil, fmt.Errorf("URL %d: rtsps needs --transport tcp", i+1)
		}
		titles = append(titles, title)
	}
	return titles, nil
}

func (c *soakCommand) classes() (classes []soak.Class, err error) {
	const choices = "choose from tv, laptop, tablet, phone and lowlink"
	if len(c.Class) == 0 {
		return nil, errors.New("--class is empty; " + choices)
	}
	known := soak.Classes()
	for _, name := range c.Class {
		i := slices.IndexFunc(known, func(class soak.Class) bool { return class.Name == strings.TrimSpace(name) })
		if i < 0 {
			return nil, fmt.Errorf("--class: there is no %q; %s", name, choices)
		}
		class := known[i]
		if !c.Link {
			class.Rate = 0
		}
		if !c.Link || !c.Loss {
			class.Loss = 0
		}
		classes = append(classes, class)
	}
	return classes, nil
}
