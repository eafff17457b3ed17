package main

import (
	"iter"
	"os"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/transcache/transcache/media"
)

// withProgress draws a bar on a terminal while a title's blocks are taken.
func withProgress(t *media.Title, blocks iter.Seq2[*media.Block, error]) iter.Seq2[*media.Block, error] {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return blocks
	}
	return func(yield func(*media.Block, error) bool) {
		container := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(60))
		bar := container.AddBar(int64(t.Duration), mpb.BarRemoveOnComplete(),
			mpb.PrependDecorators(decor.Name(t.Name), decor.Percentage(decor.WCSyncSpace)),
			mpb.AppendDecorators(decor.AverageETA(decor.ET_STYLE_GO)))
		defer container.Wait()
		defer bar.Abort(true)
		for block, err := range blocks {
			if !yield(block, err) || err != nil {
				return
			}
			span, _ := block.Span() // it is whole
			bar.SetCurrent(int64(span.End.Time))
		}
	}
}
