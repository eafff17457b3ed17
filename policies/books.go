package policies

import "time"

// books is what a Cache knows, and lets its policy read.
type books struct {
	router
	families       map[place]family
	segments       int
	used, capacity int64
	now            time.Duration // of the latest call
}

func (b *books) family(k Key) family { return b.families[k.place()] }

func (b *books) link(e *entry) {
	b.families[e.key.place()] = b.family(e.key).with(e)
	b.segments++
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
