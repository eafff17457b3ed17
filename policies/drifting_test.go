package policies

import (
	"math"
	"testing"
)

// The exact rule values every segment afresh before choosing each victim.
func TestTheHandLosesLittleAgainstTheExactRule(t *testing.T) {
	keys, g := zipfKeys(20_000, 2000), video()
	for _, name := range []string{"cort", "auto"} {
		o := Options{Capacity: 150e6}
		hand, exact := newProxy(t, name, o), newProxy(t, name, o)
		switch p := exact.policy.(type) {
		case *cort:
			p.perSearch = math.MaxInt32
		case *auto:
			p.perSearch = math.MaxInt32
		}
		got, want := hand.byteHitRatio(keys, g), exact.byteHitRatio(keys, g)
		t.Logf("%s: byte hit ratio %.4f with the hand, %.4f by the exact rule", name, got, want)
		if got < want-0.01 {
			t.Errorf("%s loses more than a point", name)
		}
	}
}
