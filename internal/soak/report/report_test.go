package report

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/transcache/transcache/internal/soak"
)

const markup = `<script>alert("x")</script>`

func render(t *testing.T, write func(io.Writer, *soak.Result) error, r *soak.Result) string {
	t.Helper()
	var out strings.Builder
	if err := write(&out, r); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func sample() *soak.Result {
	p := soak.Percentiles{P50: 0.0025, P95: 0.25, P99: 1.5, Curve: []float64{0.0025, 1.5}}
	r := &soak.Result{
		URLs: []string{markup}, Exceeded: []string{markup}, Failures: map[string]int64{markup: 1}, Refusals: map[int]int64{453: 7},
		Timeline: []soak.Moment{{}, {Seconds: 1, Viewers: 2, PayloadBytes: 1e6}},
	}
	for _, g := range [][2]string{{soak.All, soak.All}, {"tv", soak.All}, {soak.All, markup}} {
		r.Delays = append(r.Delays, soak.Delay{Kind: soak.KindStart, Class: g[0], Cache: g[1], Count: 4, FirstPacket: p, Keyframe: p})
	}
	return r
}

func TestTable(t *testing.T) {
	got := strings.Join(strings.Fields(render(t, Table, sample())), " ")
	for _, want := range []string{"start tv all 4 2.5 250 1500 2.5 250 1500", "7 refused with status 453", "errors 1 "} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in %s", want, got)
		}
	}
}

func TestPageStandsAloneAndKeepsTextAsText(t *testing.T) {
	page := render(t, Page, sample())
	// The URL, the verdict, the failure, and X-Cache in a legend and in the table.
	if n := strings.Count(page, "&lt;script&gt;"); n != 5 {
		t.Errorf("the text is shown %d times", n)
	}
	page += render(t, Page, &soak.Result{})
	for _, unwanted := range []string{"<script", "href=", "src=", "url(", "NaN", "Inf", "ZgotmplZ"} {
		if strings.Contains(page, unwanted) {
			t.Errorf("the page has %s", unwanted)
		}
	}
}

func TestProgressInALogIsALineEveryTenSeconds(t *testing.T) {
	var out strings.Builder
	p := NewProgress(&out, time.Minute)
	for s := range int64(15) {
		p.Show(soak.Moment{Seconds: float64(s), Viewers: 3, PayloadBytes: s * 1e6, Stalls: 1})
	}
	p.Close()
	if want := "10s of 1m0s  viewers 3  8 Mb/s  stalls 1  refusals 0  errors 0\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}
