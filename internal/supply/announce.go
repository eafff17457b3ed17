package supply

import (
	"slices"
	"time"

	"github.com/transcache/transcache/policies"
)

// Intent is a stretch of a version that a viewer means to play.
type Intent struct {
	Head    *Head
	Version int
	Stretch
}

// Announcement is what a viewer has said that they will play.
type Announcement struct {
	supply *Supply
	demand *policies.Announcement
	keys   [][]policies.Key // by intent
}

// Announce tells the policy of demand to come, which expires unless it is played in time.
func (s *Supply) Announce(intents []Intent, paying bool, within time.Duration) *Announcement {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := &Announcement{supply: s, keys: make([][]policies.Key, len(intents))}
	for i, intent := range intents {
		w := intent.Head.choose(intent.Version, intent.From)
		start, err := w.title.locate(intent.From + seekTolerance)
		if err != nil {
			start.Time = intent.From
		}
		for k := w.title.key(w.version, start.Time); k.Segment.Start() < intent.Until; k.Segment++ {
			a.keys[i] = append(a.keys[i], k)
		}
	}
	a.demand = s.policy.Announce(s.now(), slices.Concat(a.keys...), paying, s.now()+within)
	return a
}

// Played notes that an intent is being carried out.
func (a *Announcement) Played(intent int) {
	a.supply.mu.Lock()
	defer a.supply.mu.Unlock()
	for _, k := range a.keys[intent] {
		a.demand.Played(k)
	}
}
