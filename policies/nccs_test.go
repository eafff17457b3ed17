package policies

import (
	"slices"
	"testing"
	"time"
)

func titled(titles ...uint64) (keys []Key) {
	for _, title := range titles {
		keys = append(keys, key(title, 0))
	}
	return keys
}

func TestNCCSRanksByViewersToComeOverSize(t *testing.T) {
	for name, tc := range map[string]struct {
		free, paying int // viewers of title 1, against 9 free ones of title 2
		size         float64
		want         []Key
	}{
		"fewer viewers":         {8, 0, 10, titled(2, 3)},
		"one who pays":          {0, 1, 10, titled(1, 3)},
		"fewer, but it is tiny": {5, 0, 5, titled(1, 3)},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProxy(t, "nccs", Options{Capacity: 20})
			p.get(key(1, 0), single(tc.size))
			p.get(key(2, 0), single(10))
			for i := range tc.free + tc.paying {
				p.Announce(p.now, titled(1, 1), i < tc.paying, time.Hour)
			}
			for range 9 {
				p.Announce(p.now, titled(2), false, time.Hour)
			}
			p.get(key(3, 0), single(10))
			p.wantCached(t, tc.want...)
		})
	}
}

func TestNCCSEvictsTheBestCopyFirst(t *testing.T) {
	p, g := newProxy(t, "nccs", Options{Capacity: 170}), ladder()
	for _, v := range []int8{2, 0, 1} {
		p.Offer(0, Offer{Key: key(1, v), Graph: g, Bytes: int64(g.Rate[v])})
	}
	var evicted []Key
	for title, size := range []int64{100, 50, 20} {
		_, evict := p.Offer(0, Offer{Key: key(uint64(2+title), 0), Graph: g, Bytes: size})
		evicted = append(evicted, evict...)
	}
	if want := []Key{key(1, 0), key(1, 1), key(1, 2)}; !slices.Equal(evicted, want) {
		t.Errorf("evicted %v, want %v", evicted, want)
	}
}

func TestAnnouncedDemandCountsUntilItEnds(t *testing.T) {
	for _, policy := range []string{"nccs", "auto"} {
		for name, tc := range map[string]struct {
			end  func(*proxy, *Announcement)
			kept bool
		}{
			"open":      {func(*proxy, *Announcement) {}, true},
			"played":    {func(_ *proxy, a *Announcement) { a.Played(key(1, 0)); a.Played(key(1, 0)) }, false},
			"withdrawn": {func(_ *proxy, a *Announcement) { a.Withdraw() }, false},
			"expired":   {func(p *proxy, _ *Announcement) { p.now += time.Hour }, false},
		} {
			t.Run(policy+"/"+name, func(t *testing.T) {
				p, g := newProxy(t, policy, Options{Capacity: 20}), single(10)
				p.getAll(g, 1)
				tc.end(p, p.Announce(p.now, titled(1), true, time.Hour))
				for range 20 {
					p.getAll(g, 2, 3)
				}
				if kept := p.entry(key(1, 0)) != nil; kept != tc.kept {
					t.Errorf("kept = %v", kept)
				}
				if a := p.announced; !tc.kept && (len(a.places) != 0 || a.waiting != 0) {
					t.Errorf("demand is left: %+v", a)
				}
			})
		}
	}
}

func TestAutoAdmitsANewcomerThatIsAnnounced(t *testing.T) {
	for _, announced := range []bool{false, true} {
		p, g := newProxy(t, "auto", Options{Capacity: 10}), single(10)
		p.repeat(20, key(1, 0), g)
		if announced {
			p.Announce(p.now, titled(2), true, time.Hour)
		}
		if p.getAll(g, 2); (p.entry(key(2, 0)) != nil) != announced {
			t.Errorf("announced = %v, and the cache holds %v", announced, p.contents())
		}
	}
}

func TestAnnouncementsAreBounded(t *testing.T) {
	p := newProxy(t, "nccs", Options{})
	first := p.Announce(0, titled(0), false, time.Minute)
	for title := range uint64(maxAnnouncements) {
		p.Announce(0, titled(1+title), false, time.Hour)
	}
	first.Withdraw()
	if a := p.announced; len(a.places) != maxAnnouncements || a.segments != maxAnnouncements || a.of(key(0, 0)).weight != 0 {
		t.Errorf("%d segments are expected, of %d", len(a.places), a.segments)
	}
}
