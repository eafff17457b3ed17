package policies

import "github.com/transcache/transcache/policies/internal/history"

// s3FIFO tries new segments in a small queue. Those that are used there, or
// that return soon after failing, join the main queue, where each use buys
// another lap.
type s3FIFO struct {
	defaults
	small, main queue
	smallBytes  int64

	// ghosts holds what failedBytes was when a segment failed its trial.
	ghosts      *history.Table[int64]
	failedBytes int64
}

const (
	s3SmallShare  = 10 // a tenth of the capacity
	s3HitsToStay  = 2
	s3MaxLaps     = 3
	s3InMainQueue = -1 // in entry.used, which otherwise holds the bytes counted in smallBytes
)

func newS3FIFO(b *books) policy {
	return &s3FIFO{
		defaults: defaults{b},
		ghosts:   history.New(func(at *int64) float64 { return float64(*at) }),
	}
}

func (p *s3FIFO) requested(v visit) {
	if e := v.served(); e != nil {
		e.hits = min(e.hits+1, s3MaxLaps)
	}
}

func (p *s3FIFO) insert(e *entry) {
	if p.returning(e.key) {
		e.used = s3InMainQueue
	}
	p.enter(e).insert(e)
}

func (p *s3FIFO) returning(k Key) bool {
	at := p.ghosts.Find(k.hash())
	if at == nil || *at < 0 {
		return false
	}
	since := p.failedBytes - *at
	*at = -1
	return since <= p.mainCapacity()
}

func (p *s3FIFO) next() *entry {
	for {
		fromMain := p.small.len == 0 || p.main.len > 0 && p.used-p.smallBytes > p.mainCapacity()
		switch e := p.small.oldest; {
		case fromMain:
			for e = p.main.oldest; e != nil && e.hits > 0; e = p.main.oldest {
				e.hits--
				p.main.renew(e)
			}
			return e
		case e.hits < s3HitsToStay:
			return e
		default:
			p.remove(e)
			e.hits, e.used = 0, s3InMainQueue
			p.main.insert(e)
		}
	}
}

func (p *s3FIFO) evicted(e *entry) {
	if e.used != s3InMainQueue {
		at, _ := p.ghosts.Add(e.key.hash(), p.memory(2))
		*at = p.failedBytes
		p.failedBytes += e.bytes
	}
}

func (p *s3FIFO) putBack(e *entry) { p.enter(e).putBack(e) }

func (p *s3FIFO) remove(e *entry) {
	if e.used == s3InMainQueue {
		p.main.remove(e)
		return
	}
	p.small.remove(e)
	p.smallBytes -= e.used
}

func (p *s3FIFO) resized(e *entry) {
	if e.used != s3InMainQueue && !e.parked {
		p.smallBytes += e.bytes - e.used
		e.used = e.bytes
	}
}

// enter counts e's bytes, and returns the queue that it belongs in.
func (p *s3FIFO) enter(e *entry) *queue {
	if e.used == s3InMainQueue {
		return &p.main
	}
	e.used = e.bytes
	p.smallBytes += e.bytes
	return &p.small
}

func (p *s3FIFO) mainCapacity() int64 { return p.capacity - p.capacity/s3SmallShare }
