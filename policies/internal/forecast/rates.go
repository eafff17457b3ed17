package forecast

// rates forecasts the chance that the next request is for a segment. It mixes
// two guesses from each time scale: the segment's share of that scale's
// requests, and its share of the last requests of all segments. The weights
// follow whichever guesses have been right, by online expectation-maximisation.
// Steady popularity ends up ranked as by LFU, and pure recency as by LRU.
type rates struct {
	clock
	frequency, recency [scales]guess
	meanBytes          float64
}

type guess struct {
	total  float64 // of its measure, over all segments
	weight float64
	factor float64 // weight ÷ total
}

// heat is one segment's decayed counts of requests, as of its last.
type heat struct {
	counts perScale
	tick   uint32
}

const (
	// A request moves the weights by pace × the time that it stands for, so they
	// reflect about the last unit of time, within these bounds.
	pace                = 1.5
	leastStep, mostStep = 0.001, 0.02
	// mostBytes bounds how many ordinary requests a large one counts for.
	mostBytes = 10
	bytesStep = 0.001
	// leastWeight lets a guess that was useless come back.
	leastWeight = 0.0001
)

func newRates() rates {
	r := rates{clock: newClock()}
	for k := range scales {
		r.frequency[k].weight, r.recency[k].weight = 0.5/scales, 0.5/scales
	}
	return r
}

func (h *heat) known() bool { return h.counts[scales-1] > 0 }

// of returns h's forecast, and its count on the longest scale.
func (r *rates) of(h *heat) (rate, count float64) {
	if !h.known() {
		return 0, 0
	}
	for k, decay := range r.since(h.tick) {
		count = float64(h.counts[k] * decay)
		rate += r.frequency[k].factor*count + r.recency[k].factor*float64(decay)
	}
	return rate, count
}

// count adds a request to h.
func (r *rates) count(h *heat) {
	for k, decay := range r.since(h.tick) {
		h.counts[k] = h.counts[k]*decay + 1
	}
	h.tick = r.tick
}

func (r *rates) observe(h *heat, bytes, elapsed float64) {
	before := r.tick
	if r.advance(elapsed); r.tick != before {
		for k, decay := range r.since(before) {
			r.frequency[k].total *= float64(decay)
			r.recency[k].total *= float64(decay)
		}
	}
	if r.meanBytes == 0 {
		r.meanBytes = bytes
	}
	r.meanBytes += (bytes - r.meanBytes) * bytesStep

	if rate, _ := r.of(h); rate > 0 {
		step := min(max(pace*elapsed, leastStep), mostStep) * min(bytes/r.meanBytes, mostBytes)
		for k, decay := range r.since(h.tick) {
			r.frequency[k].credit(float64(h.counts[k]*decay)/rate, step)
			r.recency[k].credit(float64(decay)/rate, step)
			r.recency[k].total = max(0, r.recency[k].total-float64(decay))
		}
	}
	r.count(h)
	for k := range scales {
		r.frequency[k].count()
		r.recency[k].count()
	}
}

// credit moves g's weight towards its part in the forecast of a request that
// came. measure is the segment's, divided by the whole forecast.
func (g *guess) credit(measure, step float64) {
	g.weight = max(leastWeight, g.weight+step*(g.factor*measure-g.weight))
}

func (g *guess) count() {
	g.total++
	g.factor = g.weight / g.total
}
