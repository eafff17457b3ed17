package policies

import (
	"cmp"
	"slices"
	"time"
)

const (
	// payingWeight is how many viewers one who pays counts as.
	payingWeight = 10
	// maxAnnounced bounds the announcements, and the segments in all of them.
	maxAnnouncements, maxAnnounced = 1 << 14, 1 << 18
)

// Announcement is what one viewer has yet to play of what they announced.
type Announcement struct {
	cache  *Cache
	keys   map[Key]bool // true until it is played
	order  []Key
	weight int32
	until  time.Duration
}

// announced is the demand of all announcements.
type announced struct {
	open     []*Announcement // by until
	segments int             // in those, played or not
	waiting  int             // not played
	places   map[place]expected
}

// expected is the viewers still to come for a segment, by their weights.
type expected struct {
	weight    int32
	byVersion [maxVersions]int32
}

func (a *announced) of(k Key) expected { return a.places[k.place()] }

// listener is a policy that uses announced demand.
type listener interface {
	// heard notes that the demand for f's segment changed.
	heard(f family)
}

// Announce notes that a viewer means to play some segments, which nccs and auto
// then favour. One who pays counts as ten. What is not played by until expires,
// and so do the earliest announcements when there are too many.
func (c *Cache) Announce(now time.Duration, keys []Key, paying bool, until time.Duration) *Announcement {
	a := &Announcement{cache: c, keys: map[Key]bool{}, weight: 1, until: until}
	if paying {
		a.weight = payingWeight
	}
	for _, k := range keys[:min(len(keys), maxAnnounced)] {
		if !a.keys[k] && k.Version >= 0 && k.Version < maxVersions {
			a.keys[k], a.order = true, append(a.order, k)
			c.expect(k, a.weight)
		}
	}
	all := &c.announced
	i, _ := slices.BinarySearchFunc(all.open, until+1, func(a *Announcement, t time.Duration) int { return cmp.Compare(a.until, t) })
	all.open, all.segments = slices.Insert(all.open, i, a), all.segments+len(a.order)
	c.advance(now)
	return a
}

// Played notes that the viewer has begun on k, as it was announced. It is a call
// on the [Cache], and does nothing the second time.
func (a *Announcement) Played(k Key) {
	if a.keys[k] {
		a.keys[k] = false
		a.cache.expect(k, -a.weight)
	}
}

// Withdraw notes that the viewer will play no more. It is a call on the [Cache].
func (a *Announcement) Withdraw() {
	for _, k := range a.order {
		a.Played(k)
	}
	a.cache.announced.segments -= len(a.order)
	a.keys, a.order = nil, nil
}

// advance sets the time, and ends the announcements that are due or too many.
func (c *Cache) advance(now time.Duration) {
	c.now = now
	for a := &c.announced; len(a.open) > 0 && (a.open[0].until <= now || len(a.open) > maxAnnouncements || a.segments > maxAnnounced); {
		a.open[0].Withdraw()
		a.open[0], a.open = nil, a.open[1:]
	}
}

// expect adds a viewer's weight to the demand for k, or takes it away.
func (c *Cache) expect(k Key, weight int32) {
	a := &c.announced
	if a.places == nil {
		a.places = map[place]expected{}
	}
	e := a.of(k)
	e.weight, e.byVersion[k.Version], a.waiting = e.weight+weight, e.byVersion[k.Version]+weight, a.waiting+cmp.Compare(weight, 0)
	if a.places[k.place()] = e; e.weight == 0 {
		delete(a.places, k.place())
	}
	if l, ok := c.policy.(listener); ok {
		l.heard(c.family(k))
	}
}
