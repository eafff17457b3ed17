package policies

import "github.com/transcache/transcache/policies/internal/forecast"

func (p *auto) heard(f family) { p.revalueAll(f) }

// announcedRate is the share of coming requests that are announced for k's
// segment. They are taken to come within as many requests as are announced in
// all, or as there are cached segments, which is the forecast's unit of time.
func (p *auto) announcedRate(k Key) float64 {
	if p.announced.waiting == 0 {
		return 0
	}
	return float64(p.announced.of(k).weight) / float64(max(p.announced.waiting, p.segments))
}

// addAnnounced adds what is announced to the forecast for k's segment.
func (p *auto) addAnnounced(k Key, d *forecast.Demand) {
	rate := p.announcedRate(k)
	if rate == 0 {
		return
	}
	e := p.announced.of(k)
	for v, weight := range e.byVersion {
		d.Mix[v] = (d.Mix[v]*d.Rate + rate*float64(weight)/float64(e.weight)) / (d.Rate + rate)
	}
	d.Rate, d.Evidence = d.Rate+rate, d.Evidence+float64(e.weight)
}
