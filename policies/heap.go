package policies

// heap orders entries by rank, lowest first, and then by last use. It holds
// the ranks itself so that sifting seldom touches the entries; container/heap
// would cost an interface call for every comparison.
type heap struct{ slots []slot }

type slot struct {
	rank  float64
	entry *entry
}

// fanOut puts the children of a slot in one cache line.
const fanOut = 4

func (s slot) before(t slot) bool {
	return s.rank < t.rank || s.rank == t.rank && s.entry.used < t.entry.used
}

func (h *heap) next() *entry {
	if len(h.slots) == 0 {
		return nil
	}
	return h.slots[0].entry
}

func (h *heap) add(e *entry, rank float64) {
	h.slots = append(h.slots, slot{})
	h.sift(len(h.slots)-1, slot{rank, e})
}

func (h *heap) remove(e *entry) {
	end := len(h.slots) - 1
	last := h.slots[end]
	h.slots[end] = slot{}
	h.slots = h.slots[:end]
	if last.entry != e {
		h.sift(int(e.slot)-1, last)
	}
	e.slot = 0
}

func (h *heap) move(e *entry, rank float64) { h.sift(int(e.slot)-1, slot{rank, e}) }

// sift moves the hole at i to where s belongs, and fills it.
func (h *heap) sift(i int, s slot) {
	start := i
	for i > 0 && s.before(h.slots[(i-1)/fanOut]) {
		h.fill(i, h.slots[(i-1)/fanOut])
		i = (i - 1) / fanOut
	}
	for i >= start {
		child := h.leastChild(i)
		if child < 0 || !h.slots[child].before(s) {
			break
		}
		h.fill(i, h.slots[child])
		i = child
	}
	h.fill(i, s)
}

func (h *heap) leastChild(i int) int {
	least := -1
	for c := fanOut*i + 1; c <= fanOut*i+fanOut && c < len(h.slots); c++ {
		if least < 0 || h.slots[c].before(h.slots[least]) {
			least = c
		}
	}
	return least
}

func (h *heap) fill(i int, s slot) {
	h.slots[i] = s
	s.entry.slot = int32(i + 1)
}
