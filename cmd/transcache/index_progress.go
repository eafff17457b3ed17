package main

import (
	"iter"
	"os"

	"github.com/transcache/transcache/internal/progress"
	"github.com/transcache/transcache/media"
)

// withProgress draws a bar on a terminal while a title's blocks are taken.
func withProgress(t *media.Title, blocks iter.Seq2[*media.Block, error]) iter.Seq2[*media.Block, error] {
	return func(yield func(*media.Block, error) bool) {
		bar := progress.New(os.Stderr, printable(t.Name), int64(t.Duration))
		defer bar.Close()
		for block, err := range blocks {
			if !yield(block, err) || err != nil {
				return
			}
			span, _ := block.Span() // it is whole
			bar.Set(int64(span.End.Time))
		}
	}
}
