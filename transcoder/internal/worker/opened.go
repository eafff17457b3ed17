package worker

import (
	"io"
	"slices"
	"sync"
)

// maxOpened bounds the containers that are kept. That of ten hours takes 100 MB.
const maxOpened = 4

// opened keeps the containers that were read last. Parsing an MP4's index takes
// time in proportion to the title's length, and a seek must not.
type opened struct {
	mu   sync.Mutex
	idle []openedTitle // the last is the newest
}

type openedTitle struct {
	id uint64
	*packets
}

// open returns a title's packets, for a caller who will seek.
func (o *opened) open(file *io.SectionReader, title uint64) (*packets, error) {
	if p := o.take(title); p != nil {
		p.Reuse(file)
		return p, nil
	}
	return openPackets(file, false)
}

func (o *opened) take(title uint64) *packets {
	o.mu.Lock()
	defer o.mu.Unlock()
	i := slices.IndexFunc(o.idle, func(t openedTitle) bool { return t.id == title })
	if i < 0 {
		return nil
	}
	p := o.idle[i].packets
	o.idle = slices.Delete(o.idle, i, i+1)
	return p
}

// keep takes over a title's packets, or closes them.
func (o *opened) keep(title uint64, p *packets) {
	if !p.reusable() {
		p.Close()
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.idle = append(o.idle, openedTitle{title, p}); len(o.idle) > maxOpened {
		o.idle[0].Close()
		o.idle = slices.Delete(o.idle, 0, 1)
	}
}
