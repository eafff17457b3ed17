package report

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

// Progress is a bar for a long run. It is safe for concurrent use.
type Progress struct {
	container *mpb.Progress
	bar       *mpb.Bar
	delay     *time.Timer
}

// NewProgress starts a bar for total units of work. It draws only on a
// terminal. The caller must Close it.
func NewProgress(w io.Writer, total int64) *Progress {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		w = io.Discard
	}
	due := make(chan any)
	p := &Progress{
		container: mpb.New(mpb.WithOutput(w), mpb.WithWidth(60), mpb.WithRenderDelay(due)),
		delay:     time.AfterFunc(patience, func() { close(due) }),
	}
	p.bar = p.container.AddBar(total, mpb.BarRemoveOnComplete(),
		mpb.PrependDecorators(decor.Name("simulating"), decor.Percentage(decor.WCSyncSpace)),
		mpb.AppendDecorators(decor.AverageETA(decor.ET_STYLE_GO)))
	return p
}

// Add notes that n more units are done.
func (p *Progress) Add(n int) { p.bar.IncrBy(n) }

// Close removes the bar.
func (p *Progress) Close() {
	p.delay.Stop()
	p.bar.Abort(true)
	p.container.Wait()
}
