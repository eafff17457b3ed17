// Package history remembers a little about many keys in bounded memory.
package history

import "math"

const ways = 8

// Table maps hashes to records. It is set-associative: when the table may grow
// no further, a new record displaces the least worthy of its set. Keys are told
// apart by 32 bits of their hashes, so a few may share a record.
type Table[T any] struct {
	sets  []set[T]
	worth func(*T) float64
}

type set[T any] struct {
	tags    [ways]uint32 // 0 is free
	records [ways]T
}

// New returns an empty table that forgets the records of least worth first.
func New[T any](worth func(*T) float64) *Table[T] {
	return &Table[T]{sets: make([]set[T], 1), worth: worth}
}

// Find returns the record for hash, or nil. It is valid until the next Add.
func (t *Table[T]) Find(hash uint64) *T {
	tag := tagOf(hash)
	return t.setOf(tag).find(tag)
}

// Add returns the record for hash, and whether it was known; a new record is
// zero. To make room the table grows to hold at most limit records.
func (t *Table[T]) Add(hash uint64, limit int) (record *T, known bool) {
	if record = t.Find(hash); record != nil {
		return record, true
	}
	tag := tagOf(hash)
	for t.setOf(tag).full() {
		// Growing by less than a quarter would not repay the copying.
		n := min(2*len(t.sets), limit/ways)
		if n <= len(t.sets)+len(t.sets)/4 {
			break
		}
		t.resize(n)
	}
	return t.claim(tag), false
}

func (t *Table[T]) claim(tag uint32) *T {
	s := t.setOf(tag)
	way := 0
	if s.full() {
		least := math.Inf(1)
		for i := range s.records {
			if w := t.worth(&s.records[i]); w < least {
				way, least = i, w
			}
		}
	} else {
		for s.tags[way] != 0 {
			way++
		}
	}
	var zero T
	s.tags[way], s.records[way] = tag, zero
	return &s.records[way]
}

func (t *Table[T]) resize(sets int) {
	old := t.sets
	t.sets = make([]set[T], sets)
	for i := range old {
		for way, tag := range old[i].tags {
			if tag != 0 {
				*t.claim(tag) = old[i].records[way]
			}
		}
	}
}

func (t *Table[T]) setOf(tag uint32) *set[T] {
	return &t.sets[uint64(tag)*uint64(len(t.sets))>>32]
}

func tagOf(hash uint64) uint32 { return max(uint32(hash>>32), 1) }

func (s *set[T]) find(tag uint32) *T {
	way := -1
	for i := range s.tags { // no early return, whose branch could not be predicted
		if s.tags[i] == tag {
			way = i
		}
	}
	if way < 0 {
		return nil
	}
	return &s.records[way]
}

// full relies on ways being taken in order and never freed.
func (s *set[T]) full() bool { return s.tags[ways-1] != 0 }
