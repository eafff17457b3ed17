package forecast

import (
	"math"
	"math/rand/v2"
	"testing"
)

func subject(title, segment int) Subject {
	hash := func(segment int) uint64 { return uint64(1+title*100+segment) * 0x9e3779b97f4a7c15 }
	return Subject{Hash: hash(segment), Opening: hash(0), Segment: segment}
}

func (m *Model) see(title, segment, version int) {
	m.Observe(Request{Subject: subject(title, segment), Version: version, Versions: 2, LastSegment: 2, Bytes: 1, Elapsed: 0.01}, 1<<16)
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.4f, want %.4f ± %v", what, got, want, tolerance)
	}
}

func TestSteadyRatesAreLearntAndChangeIsFollowed(t *testing.T) {
	m, r := New(), rand.New(rand.NewPCG(1, 1))
	run := func(n, favourite int) {
		for range n {
			if r.IntN(5) == 0 {
				m.see(favourite, 0, 0)
			} else {
				m.see(10+r.IntN(100), 0, 0)
			}
		}
	}
	run(20_000, 1)
	within(t, "the favourite", m.Rate(subject(1, 0)), 0.2, 0.03)
	within(t, "an ordinary title", m.Rate(subject(10, 0)), 0.008, 0.003)
	within(t, "an unknown title", m.Rate(subject(5, 0)), 0, 0)

	run(1000, 2)
	if old, now := m.Rate(subject(1, 0)), m.Rate(subject(2, 0)); now < 2*old {
		t.Errorf("the new favourite has rate %.3f, and the old still %.3f", now, old)
	}
}

func TestAnUnseenSegmentIsRatedByHowFarViewersGet(t *testing.T) {
	m := New()
	for i := range 4000 {
		title := 1 + i%10
		m.see(title, 0, 0)
		if i/10%4 == 0 {
			m.see(title, 1, 0)
		}
	}
	m.see(50, 0, 0)
	within(t, "reach", m.Rate(subject(50, 1))/m.Rate(subject(50, 0)), 0.25, 0.02)
}

func TestOwnVersionsAreTrustedOnlyIfTheyPredict(t *testing.T) {
	for _, loyal := range []bool{false, true} {
		m, r := New(), rand.New(rand.NewPCG(1, 1))
		for range 10_000 {
			title, version := r.IntN(100), r.IntN(2)
			if loyal {
				version = title % 2
			}
			m.see(title, 0, version)
		}
		for range maxRecent {
			m.see(500, 0, 1)
		}
		var d Demand
		m.Predict(subject(500, 0), 2, &d)
		within(t, "sum of shares", d.Mix[0]+d.Mix[1], 1, 1e-6)
		within(t, "share of its own version", d.Mix[1], map[bool]float64{false: 0.5, true: 1}[loyal], 0.1)
	}
}

func TestPredictAfterChangesNothing(t *testing.T) {
	m := New()
	m.see(1, 0, 0)
	var before, assumed, after Demand
	m.Predict(subject(1, 0), 2, &before)
	m.PredictAfter(subject(1, 0), 2, 1, &assumed)
	m.Predict(subject(1, 0), 2, &after)
	if before != after || assumed.Rate <= before.Rate || assumed.Mix[1] <= before.Mix[1] {
		t.Errorf("before %+v, assumed %+v, after %+v", before, assumed, after)
	}
}

func TestAgeClassesAreAccurate(t *testing.T) {
	for age := 1.0; age < math.MaxUint32; age = math.Ceil(age * 1.01) {
		within(t, "class's age ÷ age", middleAge(ageClass(uint32(age)))/age, 1, 1.0/32)
	}
}
