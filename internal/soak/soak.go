// Package soak plays a crowd of emulated viewers against any RTSP server, and
// measures what they get.
package soak

import (
	"context"
	"crypto/tls"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/transcache/transcache/internal/soak/client"
)

// Config describes a run. It needs a title, a class, and positive values for
// Viewers, Duration, ThinkTime and Timeout.
type Config struct {
	// Titles go from the most popular to the least, by Zipf's law with exponent Skew.
	Titles []client.Target
	Skew   float64
	// Classes are equally likely.
	Classes []Class
	// Viewers is the most that watch at once. They first arrive during Ramp,
	// which is part of Duration.
	Viewers        int
	Duration, Ramp time.Duration
	// ThinkTime is the mean time until a viewer seeks, pauses or leaves.
	ThinkTime time.Duration
	// Steady viewers do none of that, and start from random positions.
	Steady bool
	Seed   uint64

	UDP bool
	TLS *tls.Config
	// Timeout bounds each wait for an answer, a keyframe or more media.
	Timeout time.Duration

	// Progress, if set, is called a few times a second, from Run's goroutine.
	Progress func(Moment)
}

// crowd is what the viewers of a run share.
type crowd struct {
	Config
	dialer     client.Dialer
	popularity []float64 // cumulative, by title
	start, end time.Time
	tally      *tally
}

func newCrowd(config Config) *crowd {
	now := time.Now()
	c := &crowd{
		Config: config, start: now, end: now.Add(config.Duration), tally: newTally(),
		dialer: client.Dialer{UDP: config.UDP, TLS: config.TLS, Timeout: config.Timeout},
	}
	var sum float64
	for rank := range config.Titles {
		sum += math.Pow(float64(rank+1), -config.Skew)
		c.popularity = append(c.popularity, sum)
	}
	return c
}

// Run plays until the duration is over and the starts and seeks under way have
// come to something, or until ctx ends. Either way it returns what it saw.
func Run(ctx context.Context, config Config) Result {
	c := newCrowd(config)
	var seats sync.WaitGroup
	for i := range config.Viewers {
		seats.Go(func() { c.fillSeat(ctx, rand.New(rand.NewPCG(config.Seed, uint64(i)))) })
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		seats.Wait()
	}()
	timeline := c.observe(done)

	r := c.tally.result()
	r.Seed, r.Interrupted, r.Timeline = config.Seed, ctx.Err() != nil, timeline
	r.Seconds = time.Since(c.start).Seconds()
	r.BitsPerSecond = math.Round(8 * float64(r.PayloadBytes) / r.Seconds)
	for _, title := range config.Titles {
		r.URLs = append(r.URLs, title.String())
	}
	return r
}

// observe samples the tally until done. A long run keeps fewer of the samples.
func (c *crowd) observe(done <-chan struct{}) []Moment {
	const interval, mostKept = 500 * time.Millisecond, 600
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	timeline := []Moment{{}}
	for n, keep := 1, 1+int(c.Duration/interval/mostKept); ; n++ {
		select {
		case <-done:
			return timeline
		case <-ticker.C:
		}
		m := c.tally.moment(time.Since(c.start))
		if n%keep == 0 {
			timeline = append(timeline, m)
		}
		if c.Progress != nil {
			c.Progress(m)
		}
	}
}

// fillSeat has one viewer after another watch. A seat stays empty for an
// exponential time, so arrivals are Poisson at a rate that follows the free seats.
func (c *crowd) fillSeat(ctx context.Context, random *rand.Rand) {
	arrival := c.start.Add(time.Duration(random.Float64() * float64(c.Ramp)))
	for arrival.Before(c.end) && sleep(ctx, time.Until(arrival)) {
		// With dice of their own, a viewer's luck does not change the next one's choices.
		v := viewer{crowd: c, class: c.Classes[random.IntN(len(c.Classes))], random: fork(random)}
		err := v.watch(ctx, c.chooseTitle(random))
		if ctx.Err() != nil {
			return
		}
		var wait time.Duration
		if err != nil {
			wait = max(c.tally.turnedAway(err), time.Second)
		}
		switch {
		case !c.Steady:
			wait += exponential(random, c.ThinkTime/10)
		case err != nil:
			return
		}
		arrival = time.Now().Add(wait)
	}
	if !c.Steady {
		sleep(ctx, time.Until(c.end))
	}
}

func (c *crowd) chooseTitle(random *rand.Rand) client.Target {
	i, _ := slices.BinarySearch(c.popularity, random.Float64()*c.popularity[len(c.popularity)-1])
	return c.Titles[i]
}

func fork(random *rand.Rand) *rand.Rand {
	return rand.New(rand.NewPCG(random.Uint64(), random.Uint64()))
}

func exponential(random *rand.Rand, mean time.Duration) time.Duration {
	return time.Duration(random.ExpFloat64() * float64(mean))
}

// sleep reports whether ctx outlasted it.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
