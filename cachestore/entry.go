package cachestore

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/transcache/transcache/media"
)

// diskBlock is the unit in which file systems give out space.
const diskBlock = 4096

// Entry is a stored block.
type Entry struct {
	// Version is the key of the block's version.
	Version string
	media.Span
	// Generation counts the lossy encodes between the block and the origin.
	Generation int
	// Size is the length of the block's file.
	Size int64
}

// NewEntry returns the entry that a whole block would have.
func NewEntry(version string, b *media.Block, generation int) Entry {
	span, _ := b.Span()
	return Entry{Version: version, Span: span, Generation: generation, Size: fileSize(b)}
}

// DiskBytes returns the space that the block takes, its name included.
func (e Entry) DiskBytes() int64 {
	const directoryEntry = 128
	return roundUp(e.Size) + directoryEntry
}

func roundUp(size int64) int64 { return (size + diskBlock - 1) / diskBlock * diskBlock }

func (e Entry) fileName() string {
	suffix := "block"
	if e.Last {
		suffix = "last"
	}
	return fmt.Sprintf("%d-%d-%d-%d-%d-%d.%s", e.Start.Time, e.Start.Print, e.End.Time, e.End.Print, e.Generation, e.Size, suffix)
}

func parseFileName(version, name string) (Entry, bool) {
	stem, suffix, _ := strings.Cut(name, ".")
	fields := strings.Split(stem, "-")
	var n [6]int64
	if len(fields) != len(n) {
		return Entry{}, false
	}
	for i, field := range fields {
		n[i], _ = strconv.ParseInt(field, 10, 64) // the comparison below catches failures
	}
	e := Entry{Version: version, Generation: int(n[4]), Size: n[5], Span: media.Span{
		Start: media.Boundary{Time: time.Duration(n[0]), Print: uint32(n[1])},
		End:   media.Boundary{Time: time.Duration(n[2]), Print: uint32(n[3])},
		Last:  suffix == "last",
	}}
	return e, e.fileName() == name
}

func compareStart(e Entry, t time.Duration) int { return cmp.Compare(e.Start.Time, t) }
