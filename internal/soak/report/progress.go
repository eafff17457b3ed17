package report

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/transcache/transcache/internal/soak"
)

// Progress shows a run as it goes: in one line that is rewritten on a
// terminal, and otherwise in a line now and then.
type Progress struct {
	w        io.Writer
	duration time.Duration
	terminal bool
	shown    soak.Moment
}

// NewProgress is for a run of the given duration. The caller must Close it.
func NewProgress(w io.Writer, duration time.Duration) *Progress {
	f, ok := w.(*os.File)
	return &Progress{w: w, duration: duration, terminal: ok && term.IsTerminal(int(f.Fd()))}
}

// Show takes the run's latest state.
func (p *Progress) Show(m soak.Moment) {
	// On a terminal, wrapping is turned off, or a long line could not be rewritten.
	format, seconds := "\r\x1b[K\x1b[?7l%s\x1b[?7h", 0.9
	if !p.terminal {
		format, seconds = "%s\n", 9.9
	}
	if m.Seconds-p.shown.Seconds < seconds {
		return
	}
	fmt.Fprintf(p.w, format, fmt.Sprintf("%v of %v  viewers %d  %s  stalls %d  refusals %d  errors %d",
		time.Duration(m.Seconds)*time.Second, p.duration, m.Viewers, bitrate(rate(p.shown, m)), m.Stalls, m.Refusals, m.Errors))
	p.shown = m
}

// Close clears the line.
func (p *Progress) Close() {
	if p.terminal {
		fmt.Fprint(p.w, "\r\x1b[K")
	}
}
