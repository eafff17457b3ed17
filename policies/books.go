package policies

import "time"

// books is what a Cache knows, and lets its policy read.
type books struct {
	router
	families       map[place]family
	segments       int
	used, capacity int64
	now            time.Duration // of the latest call
	inUse          func(Key) bool
	nextRequest    func(Key) int64
	announced      announced
}

// memory is how many records a policy may keep of segments, cached or not.
func (b *books) memory(perSegment int) int {
	const least = 1 << 16
	return max(least, perSegment*b.segments)
}

func (b *books) family(k Key) family { return b.families[k.place()] }

// link returns e's family, which it has joined.
func (b *books) link(e *entry) family {
	b.segments++
	f := b.family(e.key).with(e)
	b.families[e.key.place()] = f
	return f
}

// unlink returns what is left of e's family.
func (b *books) unlink(e *entry) family {
	b.segments--
	b.used -= e.bytes
	f := b.family(e.key).without(e)
	if f.best == nil {
		delete(b.families, e.key.place())
	} else {
		b.families[e.key.place()] = f
	}
	return f
}
