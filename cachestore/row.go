package cachestore

import (
	"cmp"
	"slices"
	"time"

	"github.com/transcache/transcache/media"
)

// row indexes the stored blocks of one version of a title.
type row struct {
	entries []Entry      // by start
	runs    []media.Span // unbroken stretches of entries; nil when out of date
}

func (r *row) index(t time.Duration) (int, bool) {
	return slices.BinarySearchFunc(r.entries, t, compareStart)
}

func (r *row) find(start media.Boundary) (Entry, bool) {
	if i, ok := r.index(start.Time); ok && r.entries[i].Start == start {
		return r.entries[i], true
	}
	return Entry{}, false
}

// between returns the entries that start from one time until another.
func (r *row) between(from, until time.Duration) []Entry {
	i, _ := r.index(from)
	j, _ := r.index(until)
	return r.entries[i:j]
}

func (r *row) add(e Entry) {
	i, _ := r.index(e.Start.Time)
	r.entries, r.runs = slices.Insert(r.entries, i, e), nil
}

func (r *row) remove(e Entry) bool {
	i, ok := r.index(e.Start.Time)
	if !ok || r.entries[i] != e {
		return false
	}
	r.entries, r.runs = slices.Delete(r.entries, i, i+1), nil
	return true
}

// run returns the unbroken stretch of blocks that begins at start.
func (r *row) run(start media.Boundary) (media.Span, bool) {
	if _, ok := r.find(start); !ok {
		return media.Span{}, false
	}
	if r.runs == nil {
		for _, e := range r.entries {
			if last := len(r.runs) - 1; last >= 0 && r.runs[last].End == e.Start {
				r.runs[last].End, r.runs[last].Last = e.End, e.Last
			} else {
				r.runs = append(r.runs, e.Span)
			}
		}
	}
	i, exact := slices.BinarySearchFunc(r.runs, start.Time, func(s media.Span, t time.Duration) int {
		return cmp.Compare(s.Start.Time, t)
	})
	if !exact {
		i--
	}
	return media.Span{Start: start, End: r.runs[i].End, Last: r.runs[i].Last}, true
}
