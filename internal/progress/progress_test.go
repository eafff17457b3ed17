package progress

import (
	"strings"
	"testing"
)

func TestProgressIsSilentOffATerminal(t *testing.T) {
	for _, done := range []int{3, 10} {
		var out strings.Builder
		p := New(&out, "working", 10)
		p.Add(done)
		p.Close()
		if out.Len() > 0 {
			t.Errorf("wrote %q", out.String())
		}
	}
}
