package policies

// tec12 keeps one version of a segment: the last that was asked for.
type tec12 struct{ recency }

func newTeC12(b *books) policy { return &tec12{newRecency(b)} }

func (*tec12) admits(o Offer) (bool, versions) {
	return o.Key.Version == o.Wanted, ^only(o.Key.Version)
}
