// Package report shows a soak run: as progress, as a table and as a web page.
package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/transcache/transcache/internal/soak"
)

// Table writes the result for a terminal.
func Table(w io.Writer, r *soak.Result) error {
	var text strings.Builder
	for _, f := range figures(r) {
		fmt.Fprintf(&text, "%s\t%s (%s)\n", f.Name, f.Value, f.Detail)
	}
	if rows := delayRows(r); len(rows) > 0 {
		text.WriteString("\ndelay in ms\tclass\tX-Cache\tcount\tpacket p50\tp95\tp99\tkeyframe p50\tp95\tp99\n")
		for _, row := range rows {
			text.WriteString(strings.Join(row, "\t") + "\n")
		}
	}
	if all := problems(r); len(all) > 0 {
		text.WriteString("\n")
		for _, p := range all {
			fmt.Fprintf(&text, "%d\t%s\n", p.Count, p.What)
		}
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text.String()); err != nil {
		return err
	}
	return table.Flush()
}

// figure is a headline number.
type figure struct {
	Name, Value, Detail string
	Bad                 bool
}

func figures(r *soak.Result) []figure {
	length := fmt.Sprintf("%s viewings in %.1f s", humanize.Comma(r.Viewings), r.Seconds)
	if r.Interrupted {
		length += ", interrupted"
	}
	all := []figure{{Name: "peak viewers", Value: humanize.Comma(r.PeakViewers), Detail: length}}
	for _, kind := range []string{soak.KindStart, soak.KindSeek} {
		if d := r.Overall(kind); d.Count > 0 {
			all = append(all, figure{Name: kind, Value: milliseconds(d.Keyframe.P50) + " ms", Detail: "median; p95 " + milliseconds(d.Keyframe.P95)})
		}
	}
	return append(all,
		figure{Name: "throughput", Value: bitrate(r.BitsPerSecond), Detail: humanize.Bytes(uint64(r.PayloadBytes)) + " of payload"},
		figure{"stalls", humanize.Comma(r.Stalls), fmt.Sprintf("%.1f s in all", r.StallSeconds), r.Stalls > 0},
		figure{"refusals", humanize.Comma(r.Refused()), fmt.Sprintf("%.1f %% of viewings", 100*float64(r.Refused())/float64(max(r.Viewings, 1))), r.Refused() > 0},
		figure{"errors", humanize.Comma(r.Errors()), "failures and faults", r.Errors() > 0},
	)
}

// delayRows has the delays by class and by X-Cache, but not by both.
func delayRows(r *soak.Result) (rows [][]string) {
	for _, d := range r.Delays {
		if d.Class != soak.All && d.Cache != soak.All {
			continue
		}
		row := []string{d.Kind, d.Class, d.Cache, humanize.Comma(d.Count)}
		for _, p := range []soak.Percentiles{d.FirstPacket, d.Keyframe} {
			row = append(row, milliseconds(p.P50), milliseconds(p.P95), milliseconds(p.P99))
		}
		rows = append(rows, row)
	}
	return rows
}

type problem struct {
	Count int64
	What  string
}

func problems(r *soak.Result) (all []problem) {
	for _, status := range slices.Sorted(maps.Keys(r.Refusals)) {
		all = append(all, problem{r.Refusals[status], fmt.Sprint("refused with status ", status)})
	}
	for _, cause := range slices.Sorted(maps.Keys(r.Failures)) {
		all = append(all, problem{r.Failures[cause], "failed: " + cause})
	}
	all = append(all,
		problem{r.Faults.LostPackets, "packets lost"},
		problem{r.Faults.MisorderedPackets, "packets late or repeated"},
		problem{r.Faults.MalformedPackets, "packets that were not RTP"},
		problem{r.Faults.TimestampJumps, "jumps in timestamps"},
		problem{r.Faults.KeyframeNotFirst, "starts or seeks without a keyframe first"},
		problem{r.MidGOPStarts - r.Faults.KeyframeNotFirst, "live starts between keyframes (no error)"},
		problem{r.DroppedPackets, "packets dropped by emulated links (no error)"},
	)
	return slices.DeleteFunc(all, func(p problem) bool { return p.Count == 0 })
}

func milliseconds(seconds float64) string {
	if seconds < 0.1 {
		return fmt.Sprintf("%.1f", 1000*seconds)
	}
	return fmt.Sprintf("%.0f", 1000*seconds)
}

func bitrate(bitsPerSecond float64) string { return humanize.SIWithDigits(bitsPerSecond, 1, "b/s") }

// rate is the throughput between two moments, in bits a second.
func rate(from, to soak.Moment) float64 {
	return 8 * float64(to.PayloadBytes-from.PayloadBytes) / (to.Seconds - from.Seconds)
}
