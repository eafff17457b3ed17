package policies

// queue is a list of entries, linked through the entries themselves. Its zero
// value is empty.
type queue struct {
	oldest, newest *entry
	len            int
}

// insert makes e the newest.
func (q *queue) insert(e *entry) { q.link(q.newest, e, nil) }

// putBack makes e the oldest.
func (q *queue) putBack(e *entry) { q.link(nil, e, q.oldest) }

func (q *queue) next() *entry { return q.oldest }

// renew makes e, which is in the queue or nil, the newest.
func (q *queue) renew(e *entry) {
	if e != nil {
		q.remove(e)
		q.insert(e)
	}
}

func (q *queue) remove(e *entry) {
	*q.after(e.prev), *q.before(e.next) = e.next, e.prev
	e.prev, e.next = nil, nil
	q.len--
}

func (q *queue) link(prev, e, next *entry) {
	e.prev, e.next = prev, next
	*q.after(prev), *q.before(next) = e, e
	q.len++
}

func (q *queue) after(e *entry) **entry {
	if e == nil {
		return &q.oldest
	}
	return &e.next
}

func (q *queue) before(e *entry) **entry {
	if e == nil {
		return &q.newest
	}
	return &e.prev
}
