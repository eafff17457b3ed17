package policies

import "cmp"

// policy is one replacement rule. The Cache keeps the books, the capacity and
// the segments in use; a policy only has opinions.
type policy interface {
	order

	// route chooses a source when none of held is the wanted version.
	route(k Key, g *Graph, held []Copy) Route
	// requested notes a visit. Its exact and source entries are in the order.
	requested(v visit)
	// admits says whether o is wanted at all, and which versions it replaces.
	admits(o Offer) (ok bool, replaces versions)
	// outweighs says whether bytes more of e, which may not be cached yet, are
	// worth the victims. It is asked again each time that one is appended.
	outweighs(e *entry, bytes int64, victims []*entry) bool
	// evicted notes that e, already out of the order, lost its place to another.
	evicted(e *entry)
	// resized notes that a cached entry grew or shrank.
	resized(e *entry)
	// regrouped notes that a version joined or left f.
	regrouped(f family, version int8)
}

// order holds the entries that may be evicted.
type order interface {
	// insert adds a new entry.
	insert(e *entry)
	// next returns the entry to evict first, or nil.
	next() *entry
	remove(e *entry)
	// putBack undoes remove.
	putBack(e *entry)
}

// visit is a viewer beginning on a segment.
type visit struct {
	key    Key
	graph  *Graph
	route  Route
	family family
	exact  *entry // the wanted version, or nil
	source *entry // the version that is transcoded, or nil
}

// served returns the entry that the viewer reads, or nil.
func (v visit) served() *entry { return cmp.Or(v.source, v.exact) }

// defaults is embedded by policies for the opinions that they do not have:
// route by shortest path, and cache what was asked for whatever it displaces.
type defaults struct{ *books }

func (defaults) admits(o Offer) (bool, versions)        { return o.Key.Version == o.Wanted, 0 }
func (defaults) outweighs(*entry, int64, []*entry) bool { return true }
func (defaults) evicted(*entry)                         {}
func (defaults) resized(*entry)                         {}
func (defaults) regrouped(family, int8)                 {}
