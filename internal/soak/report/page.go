package report

import (
	_ "embed"
	"html/template"
	"io"

	"github.com/transcache/transcache/internal/soak"
)

//go:embed page.html
var pageTemplate string

// Page writes the result as one HTML page that needs nothing else.
func Page(w io.Writer, r *soak.Result) error {
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, struct {
		*soak.Result
		Figures  []figure
		Charts   []chart
		Rows     [][]string
		Problems []problem
	}{r, figures(r), append(delayCharts(r), timeCharts(r.Timeline)...), delayRows(r), problems(r)})
}

func delayCharts(r *soak.Result) (charts []chart) {
	for _, kind := range []string{soak.KindStart, soak.KindSeek} {
		var byClass, byCache []series
		for _, d := range r.Delays {
			switch {
			case d.Kind != kind:
			case d.Class != soak.All && d.Cache == soak.All:
				byClass = append(byClass, curve(d.Class, d.Keyframe))
			case d.Class == soak.All && d.Cache != soak.All:
				byCache = append(byCache, curve(d.Cache, d.Keyframe))
			}
		}
		if byClass != nil {
			charts = append(charts,
				newChart(kind+" to keyframe by class, in ms", "percentile", byClass...),
				newChart(kind+" to keyframe by X-Cache, in ms", "percentile", byCache...))
		}
	}
	return charts
}

func curve(name string, p soak.Percentiles) series {
	s := series{name: name}
	for i, seconds := range p.Curve {
		s.add(float64(i+1), 1000*seconds)
	}
	return s
}

func timeCharts(timeline []soak.Moment) []chart {
	var viewers, throughput series
	stalls, refusals, errors := series{name: "stalls"}, series{name: "refusals"}, series{name: "errors"}
	for i, m := range timeline {
		viewers.add(m.Seconds, float64(m.Viewers))
		stalls.add(m.Seconds, float64(m.Stalls))
		refusals.add(m.Seconds, float64(m.Refusals))
		errors.add(m.Seconds, float64(m.Errors))
		// Viewers read in batches, which one interval is too short to even out.
		if i > 0 {
			throughput.add(m.Seconds, rate(timeline[max(i-4, 0)], m)/1e6)
		}
	}
	return []chart{
		newChart("viewers", "seconds", viewers),
		newChart("throughput, in Mb/s", "seconds", throughput),
		newChart("trouble so far", "seconds", stalls, refusals, errors),
	}
}
