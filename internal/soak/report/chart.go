package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/dustin/go-humanize"
)

// The plotting area, in the units of the page's SVG.
const plotWidth, plotHeight = 440, 170

// chart is a line chart, laid out for the page's template, which escapes its text.
type chart struct {
	Title, Unit    string
	Lines          []line
	XTicks, YTicks []mark
}

type line struct {
	Name   string
	Points string
}

type mark struct {
	At    float64
	Label string
}

type series struct {
	name string
	x, y []float64
}

func (s *series) add(x, y float64) { s.x, s.y = append(s.x, x), append(s.y, y) }

// newChart has axes that start at 0.
func newChart(title, unit string, all ...series) chart {
	var right, top float64
	for _, s := range all {
		for i := range s.x {
			right, top = max(right, s.x[i]), max(top, s.y[i])
		}
	}
	right = max(right, 1)
	step := max(roundStep(top), 1)
	top = max(math.Ceil(top/step), 1) * step

	c := chart{Title: title, Unit: unit, XTicks: marks(right, roundStep(right), plotWidth), YTicks: marks(top, step, -plotHeight)}
	for _, s := range all {
		var points strings.Builder
		for i := range s.x {
			fmt.Fprintf(&points, "%.1f,%.1f ", s.x[i]/right*plotWidth, -s.y[i]/top*plotHeight)
		}
		c.Lines = append(c.Lines, line{s.name, points.String()})
	}
	return c
}

// roundStep returns 1, 2 or 5 times a power of ten that cuts span into at most five parts.
func roundStep(span float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(span/5)))
	for _, factor := range []float64{1, 2, 5} {
		if 5*factor*power >= span {
			return factor * power
		}
	}
	return 10 * power
}

func marks(span, step, length float64) (all []mark) {
	for i := range int(span/step+1e-9) + 1 {
		value := float64(i) * step
		all = append(all, mark{math.Round(value / span * length), humanize.Commaf(math.Round(10*value) / 10)})
	}
	return all
}
