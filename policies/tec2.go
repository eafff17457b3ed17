package policies

// tec2 keeps every version that passes through, spending space to save CPU.
type tec2 struct{ recency }

func newTeC2(b *books) policy { return &tec2{newRecency(b)} }

func (*tec2) admits(Offer) (bool, versions) { return true, 0 }
