package main

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// interruptedSoak runs the command as if after Ctrl-C, so that it connects to nothing.
func interruptedSoak(t *testing.T, args string) (c soakCommand, out string, err error) {
	t.Helper()
	if _, err := kong.Must(&c).Parse(strings.Fields(args)); err != nil {
		return c, "", err
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var text strings.Builder
	err = c.run(ctx, &text, io.Discard)
	return c, text.String(), err
}

func TestSoakNamesTheFlagThatIsWrong(t *testing.T) {
	for args, want := range map[string]string{
		"--viewers 0": "--viewers", "--duration 0s": "--duration", "--timeout=-1s": "--timeout", "--ramp 1h": "--ramp",
		"--skew NaN": "--skew", "--class fridge": "fridge", "--class=": "--class", "--steady --max-seek 1s": "--max-seek",
		"--html .": "--html", "http://u:secret@127.0.0.1": "URL 2", "rtsps://127.0.0.1 --transport udp": "--transport tcp",
	} {
		_, out, err := interruptedSoak(t, "rtsp://u:secret@127.0.0.1/a "+args)
		if err == nil || out != "" || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestSoakLinksCanBeTurnedOff(t *testing.T) {
	for args, want := range map[string][2]bool{"": {true, true}, "--no-loss": {true, false}, "--no-link": {false, false}} {
		c, _, _ := interruptedSoak(t, "rtsp://127.0.0.1/a --class phone "+args)
		classes, err := c.classes()
		if err != nil || len(classes) != 1 || [2]bool{classes[0].Rate > 0, classes[0].Loss > 0} != want {
			t.Errorf("%q: %+v, %v", args, classes, err)
		}
	}
}

func TestSoakKeepsItsJSONNames(t *testing.T) {
	_, out, err := interruptedSoak(t, "rtsp://u:secret@127.0.0.1/a --json")
	var fields map[string]any
	if err == nil || json.Unmarshal([]byte(out), &fields) != nil || strings.Contains(out, "secret") || strings.Contains(out, "null") {
		t.Fatalf("%v: %s", err, out)
	}
	const want = "bits_per_second delays dropped_packets exceeded failures faults interrupted mid_gop_starts packets " +
		"pauses payload_bytes peak_viewers refusals seconds seed stall_seconds stalls urls viewings"
	if got := strings.Join(slices.Sorted(maps.Keys(fields)), " "); got != want {
		t.Errorf("got %s", got)
	}
}
