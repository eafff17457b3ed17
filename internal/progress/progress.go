// Package progress draws a bar on a terminal while a command works.
package progress

import (
	"io"
	"os"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

// patience is how long a run must last to deserve a bar.
const patience = time.Second

// Bar is safe for concurrent use.
type Bar struct {
	container *mpb.Progress
	bar       *mpb.Bar
	delay     *time.Timer
}

// New starts a bar for total units of work. It draws only if w is a terminal.
// The caller must Close it.
func New(w io.Writer, name string, total int64) *Bar {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		w = io.Discard
	}
	due := make(chan any)
	b := &Bar{
		container: mpb.New(mpb.WithOutput(w), mpb.WithWidth(60), mpb.WithRenderDelay(due)),
		delay:     time.AfterFunc(patience, func() { close(due) }),
	}
	b.bar = b.container.AddBar(total, mpb.BarRemoveOnComplete(),
		mpb.PrependDecorators(decor.Name(name), decor.Percentage(decor.WCSyncSpace)),
		mpb.AppendDecorators(decor.AverageETA(decor.ET_STYLE_GO)))
	return b
}

// Add notes that n more units are done.
func (b *Bar) Add(n int) { b.bar.IncrBy(n) }

// Set notes that n units are done in all.
func (b *Bar) Set(n int64) { b.bar.SetCurrent(n) }

// Close removes the bar.
func (b *Bar) Close() {
	b.delay.Stop()
	b.bar.Abort(true)
	b.container.Wait()
}
