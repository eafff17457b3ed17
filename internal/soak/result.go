package soak

import "github.com/transcache/transcache/internal/soak/player"

// The kinds of delay.
const (
	KindStart = "start"
	KindSeek  = "seek"
)

// All stands for every class, or every X-Cache, in a [Delay].
const All = "all"

// Result is what a run saw. Its JSON names are promised to users.
type Result struct {
	URLs        []string `json:"urls"`
	Seed        uint64   `json:"seed"`
	Seconds     float64  `json:"seconds"`
	Interrupted bool     `json:"interrupted"`
	// Viewings counts every viewer who tried to connect.
	Viewings int64 `json:"viewings"`
	// PeakViewers counts viewers from their first whole keyframe until they leave.
	PeakViewers   int64   `json:"peak_viewers"`
	Pauses        int64   `json:"pauses"`
	BitsPerSecond float64 `json:"bits_per_second"`
	player.Counts
	// Refusals are by status, and Failures by cause. Each ended a viewing.
	Refusals map[int]int64    `json:"refusals"`
	Failures map[string]int64 `json:"failures"`
	Delays   []Delay          `json:"delays"`
	// Exceeded is for the verdict of [Thresholds.Check].
	Exceeded []string `json:"exceeded"`
	Timeline []Moment `json:"-"`
}

// Delay sums up the starts or the seeks of a class that had one X-Cache.
type Delay struct {
	Kind        string      `json:"kind"`
	Class       string      `json:"class"`
	Cache       string      `json:"cache"`
	Count       int64       `json:"count"`
	FirstPacket Percentiles `json:"first_packet_seconds"`
	Keyframe    Percentiles `json:"keyframe_seconds"`
}

// Percentiles are in seconds.
type Percentiles struct {
	P50 float64 `json:"p50"`
	P95 float64 `json:"p95"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
	// Curve has every percentile from 1 to 100.
	Curve []float64 `json:"-"`
}

// Moment is a run's state at one time. All but Viewers are totals so far.
type Moment struct {
	Seconds                  float64
	Viewers, PayloadBytes    int64
	Stalls, Refusals, Errors int64
}

// Overall returns the delay of all starts or all seeks. Its count may be 0.
func (r *Result) Overall(kind string) Delay {
	for _, d := range r.Delays {
		if d.Kind == kind && d.Class == All && d.Cache == All {
			return d
		}
	}
	return Delay{}
}

// Refused is the number of refusals of any status.
func (r *Result) Refused() int64 { return total(r.Refusals) }

// Errors is the number of failures and faults.
func (r *Result) Errors() int64 { return total(r.Failures) + r.Faults.Total() }

func total[K comparable](counts map[K]int64) (sum int64) {
	for _, n := range counts {
		sum += n
	}
	return sum
}
