package access

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/transcache/transcache/configs"
)

// holder returns whose an address is, which in IPv6 is the same throughout a
// /64, and false if it is exempt from limits.
func (r *rules) holder(a netip.Addr) (netip.Prefix, bool) {
	const site = 64
	a = a.Unmap().WithZone("")
	p, _ := a.Prefix(min(a.BitLen(), site)) // fails only for no address
	return p, !slices.ContainsFunc(r.exempt, func(n netip.Prefix) bool { return n.Contains(a) })
}

// Quota bounds how many of something each address holds.
type Quota struct {
	guard *Guard
	what  string
	limit func(configs.Limits) int

	mu   sync.Mutex
	held map[netip.Prefix]int
}

func newQuota(g *Guard, what string, limit func(configs.Limits) int) *Quota {
	return &Quota{guard: g, what: what, limit: limit, held: map[netip.Prefix]int{}}
}

// Take counts one more against an address, until release is called once.
func (q *Quota) Take(a netip.Addr) (release func(), err error) {
	r := q.guard.rules.Load()
	holder, limited := r.holder(a)
	if !limited {
		return func() {}, nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if limit := q.limit(r.limits); q.held[holder] >= limit {
		return nil, fmt.Errorf("%w: limits.%s_per_address is %d", ErrTooMany, q.what, limit)
	}
	q.held[holder]++
	return func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		if q.held[holder]--; q.held[holder] == 0 {
			delete(q.held, holder)
		}
	}, nil
}

// failures holds what is left of each address's allowance of failed logins. A
// user who has logged in from there has one apart, so that one guesser behind a
// NAT does not lock out the others.
type failures = *lru.Cache[guesser, *rate.Limiter]

type guesser struct {
	from  netip.Prefix
	known bool
	name  string
}

func newFailures() failures {
	const remembered = 1 << 16
	f, _ := lru.New[guesser, *rate.Limiter](remembered) // fails only for no room
	return f
}

// attempt runs a check of credentials, unless too many have failed.
func (g *Guard) attempt(r *rules, from netip.Addr, name string, check func() error) error {
	holder, limited := r.holder(from)
	if !limited {
		return check()
	}
	most := r.limits.FailedLoginsPerAddress
	allowance := func(who guesser) *rate.Limiter {
		g.failures.ContainsOrAdd(who, rate.NewLimiter(0, most))
		left, ok := g.failures.Get(who)
		if !ok {
			left = rate.NewLimiter(0, most)
		}
		left.SetLimit(rate.Every(time.Minute / time.Duration(most)))
		left.SetBurst(most)
		return left
	}
	who, own := guesser{from: holder}, guesser{holder, true, name}
	if g.failures.Contains(own) {
		who = own
	}
	left := allowance(who)
	if left.Tokens() < 1 {
		return fmt.Errorf("%w: limits.failed_logins_per_address is %d a minute", ErrTooMany, most)
	}
	err := check()
	if err == nil {
		allowance(own)
	} else if !errors.Is(err, errStale) {
		left.Reserve() // even into debt, for guesses that were made at once
	}
	return err
}
