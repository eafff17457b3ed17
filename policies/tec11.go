package policies

// tec11 keeps one version of a segment: the best that the origin has sent. It
// never caches a transcode, so no viewer is more than one generation away.
type tec11 struct{ recency }

func newTeC11(b *books) policy { return &tec11{newRecency(b)} }

func (*tec11) admits(o Offer) (bool, versions) { return o.fetched(), worseThan(o.Key.Version) }
