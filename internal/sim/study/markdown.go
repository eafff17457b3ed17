package study

import (
	"fmt"
	"slices"
	"strings"
)

func (f *Findings) table(heading string, columns ...string) {
	if f.Text != "" {
		f.Text += "\n"
	}
	f.Text += "### " + heading + "\n\n"
	f.row(columns...)
	f.Text += strings.Repeat("|---", len(columns)) + "|\n"
}

func (f *Findings) row(cells ...string) { f.Text += "| " + strings.Join(cells, " | ") + " |\n" }

func (f *Findings) claims(paper string) { f.table(paper, "Claim", "Our result", "Agrees") }

func (f *Findings) claim(claim string, agrees bool, format string, args ...any) {
	f.row(claim, fmt.Sprintf(format, args...), verdict(agrees))
}

// ordering records a claim that every one of leads is positive.
func (f *Findings) ordering(claim string, leads ...[]float64) {
	all := slices.Concat(leads...)
	ahead := 0
	for _, lead := range all {
		if lead > 0 {
			ahead++
		}
	}
	f.claim(claim, ahead == len(all), "So in %d of %d cases; the lead is %s", ahead, len(all), points(all))
}

// points gives the range of some differences between ratios.
func points(leads []float64) string {
	return fmt.Sprintf("%+.1f to %+.1f points", 100*slices.Min(leads), 100*slices.Max(leads))
}

func verdict(yes bool) string {
	if yes {
		return "yes"
	}
	return "**no**"
}
