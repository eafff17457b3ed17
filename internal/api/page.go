package api

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/transcache/transcache/internal/web"
)

const usualLimit, maxLimit = 100, 1000

// Page is a part of a list.
type Page[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
	// Next is the "after" of the following page, or empty at the end.
	Next string `json:"next,omitempty"`
}

// page returns the items that a request asks for. A page begins after a key and
// not at an offset, so no item is skipped while the list changes. The list must
// be in the order of its keys.
func page[S, T any](r *http.Request, all []S, key func(S) string, item func(S) T) (Page[T], error) {
	query := r.URL.Query()
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(usualLimit)))
	if err != nil || limit < 1 || limit > maxLimit {
		return Page[T]{}, fmt.Errorf("%w: limit must be a whole number from 1 to %d", web.ErrBadRequest, maxLimit)
	}
	start, found := slices.BinarySearchFunc(all, query.Get("after"), func(s S, after string) int { return cmp.Compare(key(s), after) })
	if found {
		start++
	}
	p := Page[T]{Items: []T{}, Total: len(all)}
	end := min(start+limit, len(all))
	for _, s := range all[start:end] {
		p.Items = append(p.Items, item(s))
	}
	if end < len(all) {
		p.Next = key(all[end-1])
	}
	return p, nil
}

func itself[T any](t T) T { return t }

// keyOf returns a key that sorts as the number does.
func keyOf(id uint64) string { return fmt.Sprintf("%020d", id) }

// idOf returns the number in a request's path. Nothing has the number zero.
func idOf(r *http.Request) uint64 {
	id, _ := strconv.ParseUint(r.PathValue("id"), 10, 64)
	return id
}

// seconds rounds to the millisecond.
func seconds(d time.Duration) float64 {
	return float64(d.Round(time.Millisecond).Milliseconds()) / 1000
}

// durationOf is the inverse of seconds, for any number that is not negative.
func durationOf(seconds float64) time.Duration {
	return time.Duration(min(seconds*float64(time.Second), math.MaxInt64/2))
}
