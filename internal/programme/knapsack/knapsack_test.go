package knapsack

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"time"
)

// bruteForce tries every choice.
func bruteForce(groups [][]Option, room Weight) float64 {
	if len(groups) == 0 {
		return 0
	}
	best := bruteForce(groups[1:], room)
	for _, o := range groups[0] {
		if o.Weight.Within(room) {
			best = max(best, o.Value+bruteForce(groups[1:], room.less(o.Weight)))
		}
	}
	return best
}

// problem has options whose weights are below most, with values that follow the
// weights if correlated. The capacity is a share of what all groups could take.
func problem(r *rand.Rand, groups, options int, most int64, correlated bool, share float64) (all [][]Option, capacity Weight) {
	for range groups {
		group := make([]Option, options)
		for i := range group {
			w := Weight{r.Int64N(most), r.Int64N(most), r.Int64N(most)}
			if group[i] = (Option{float64(r.Int64N(most)), w}); correlated {
				group[i].Value = group[i].Value/10 + float64(w[0]+w[1]+w[2])
			}
		}
		all = append(all, group)
	}
	for d := range capacity {
		capacity[d] = int64(share * float64(most) * float64(groups) * (0.5 + r.Float64()))
	}
	return all, capacity
}

func verify(t testing.TB, groups [][]Option, room Weight, s Solution) {
	t.Helper()
	var value float64
	for g, i := range s.Choice {
		if i != None {
			value, room = value+groups[g][i].Value, room.less(groups[g][i].Weight)
		}
	}
	if !room.enough() || math.Abs(value-s.Value) > 1e-6*(1+value) || s.Bound < s.Value {
		t.Fatalf("%+v is worth %v and leaves %v", s, value, room)
	}
}

func TestAgreesWithBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	short := 0
	for trial := range 1000 {
		most := []int64{2, 5, 100, 1e12}[trial%4] // the small ones make ties
		groups, capacity := problem(r, r.IntN(8), r.IntN(5), most, trial%3 == 0, r.Float64()/2)
		if trial%5 == 0 {
			capacity[r.IntN(Dimensions)] = math.MaxInt64
		}
		want := bruteForce(groups, capacity)
		s := Solve(groups, capacity, math.MaxInt)
		if verify(t, groups, capacity, s); s.Value < want*(1-1e-8) || s.Bound != s.Value {
			t.Fatalf("trial %d: got %+v, want %v", trial, s, want)
		}
		s = Solve(groups, capacity, trial%50)
		if verify(t, groups, capacity, s); s.Bound < want*(1-1e-8) {
			t.Fatalf("trial %d: stopping short gave the bound %v, but %v is possible", trial, s.Bound, want)
		}
		if s.Value < want*(1-1e-8) {
			short++
		}
	}
	if short < 20 {
		t.Errorf("only %d searches stopped short of the best, which hardly tests their bounds", short)
	}
}

func TestALargeProblemComesNearItsBound(t *testing.T) {
	groups, capacity := problem(rand.New(rand.NewPCG(2, 2)), 500, 4, 1000, false, 0.1)
	s := Solve(groups, capacity, 100_000)
	if verify(t, groups, capacity, s); s.Value < 0.997*s.Bound {
		t.Errorf("value %v, bound %v", s.Value, s.Bound)
	}
}

// BenchmarkSolve has 500 groups of 4 options, and a target of 200 ms of CPU.
func BenchmarkSolve(b *testing.B) {
	cpu := func() time.Duration {
		var u syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // fails only for bad arguments
		return time.Duration(u.Utime.Nano() + u.Stime.Nano())
	}
	for _, correlated := range []bool{false, true} {
		for _, limits := range []int{1, Dimensions} {
			b.Run(fmt.Sprintf("correlated=%v/limits=%d", correlated, limits), func(b *testing.B) {
				r := rand.New(rand.NewPCG(3, 3))
				var times, gaps []float64
				proved := 0
				for b.Loop() {
					groups, capacity := problem(r, 500, 4, 1e6, correlated, 0.02+r.Float64()/4)
					copy(capacity[limits:], []int64{math.MaxInt64, math.MaxInt64})
					began := cpu()
					s := Solve(groups, capacity, Steps)
					times, gaps = append(times, (cpu()-began).Seconds()*1000), append(gaps, 100*(1-s.Value/s.Bound))
					if verify(b, groups, capacity, s); s.Value == s.Bound {
						proved++
					}
				}
				b.ReportMetric(slices.Max(times), "worst-CPU-ms")
				b.ReportMetric(slices.Max(gaps), "worst-gap-%")
				b.ReportMetric(100*float64(proved)/float64(b.N), "proved-%")
				if slices.Max(times) > 200 {
					b.Error("over the target")
				}
			})
		}
	}
}
