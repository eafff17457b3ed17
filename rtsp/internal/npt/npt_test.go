package npt

import (
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	const s = time.Second
	for text, want := range map[string][2]time.Duration{
		"npt=0.000-":                    {0, Open},
		"npt=now-8":                     {Open, 8 * s},
		"NPT = 1,5 - 2.":                {1500 * time.Millisecond, 2 * s},
		"npt=1:02:03.25-":               {3723250 * time.Millisecond, Open},
		"npt=-20;time=19970123T143720Z": {Open, 20 * s},
	} {
		if start, end, err := Parse(text); err != nil || [2]time.Duration{start, end} != want {
			t.Errorf("%q: got %v to %v, %v; want %v", text, start, end, err, want)
		}
	}
	for _, text := range []string{"", "npt=5", "npt=-5-", "npt=1e3-", "npt=NaN-", "npt=1:2-", "clock=19961108T142300Z-"} {
		if _, _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("npt=0:00:01.5-99999999999999999999")
	f.Fuzz(func(t *testing.T, text string) {
		start, end, err := Parse(text)
		if err != nil || start == Open {
			return
		}
		again, _, err := Parse(Format(start, end))
		if start < 0 || err != nil || (again-start).Abs() > 2*time.Microsecond {
			t.Errorf("%q starts at %v, and once written at %v: %v", text, start, again, err)
		}
	})
}
