package admission

import (
	"slices"
	"testing"
)

func TestCheck(t *testing.T) {
	viewer := func(block int64) Need {
		return Need{Bandwidth: 1, Transcode: Work{Title: 1, Version: 2, Block: block, Rate: 0.4}, Fetch: Work{Title: 1, Block: block, Rate: 5}}
	}
	admitted := slices.Values([]Need{viewer(0), viewer(0), viewer(7)})
	if got, want := Sum(admitted), (Load{CPU: 0.8, Bandwidth: 3, OriginBandwidth: 10}); got != want {
		t.Errorf("Sum = %+v, want %+v", got, want)
	}
	for name, tc := range map[string]struct {
		limit    Load
		newcomer Need
		want     Resource
	}{
		"no limits":                 {Load{}, viewer(9), ""},
		"work of its own":           {Load{CPU: 1}, viewer(9), CPU},
		"work that is shared":       {Load{CPU: 1, OriginBandwidth: 10}, viewer(7), ""},
		"an exact hit, in overload": {Load{CPU: 0.5}, Need{Bandwidth: 1}, ""},
		"the last bit of bandwidth": {Load{Bandwidth: 4}, viewer(0), ""},
		"no bandwidth":              {Load{Bandwidth: 3.5}, viewer(0), Bandwidth},
		"no origin bandwidth":       {Load{OriginBandwidth: 12}, viewer(9), OriginBandwidth},
	} {
		if got, ok := Check(tc.limit, admitted, tc.newcomer); got != tc.want || ok != (tc.want == "") {
			t.Errorf("%s: got %q and %v, want %q", name, got, ok, tc.want)
		}
	}
}
