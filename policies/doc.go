// Package policies decides which segments to keep and what to transcode from.
//
// It is pure: no I/O, no goroutines, and time is passed in, so the daemon and
// the simulator run the same code. For each viewer and segment a caller asks
// [Cache.Route] where the data should come from, reports the visit with
// [Cache.Request], and passes whatever it fetched or made to [Cache.Offer].
package policies
