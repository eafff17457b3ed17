package forecast

import "math/bits"

// MaxVersions is the most versions that a title can have.
const MaxVersions = 16

// recent holds the versions of a segment's latest requests, four bits each,
// beneath a leading 1.
type recent uint32

const maxRecent = 7

func (r recent) len() int { return max(0, bits.Len32(uint32(r))-1) / 4 }

func (r recent) with(version int) recent {
	const full = 1 << (4 * maxRecent)
	if r >= full {
		return full | (r<<4|recent(version))&(full-1)
	}
	return max(r, 1)<<4 | recent(version)
}

// mixes blends a segment's recent versions with those of all titles that have
// as many versions. It learns how far to trust the former, as rates learns its
// weights.
type mixes struct {
	shares   [MaxVersions + 1][MaxVersions]float64
	requests [MaxVersions + 1]float64
	trust    [maxRecent + 1]float64 // by the length of recent
}

const (
	shareStep = 0.001
	trustStep = 0.03
	// leastTrust keeps either side able to come back.
	leastTrust = 0.002
)

func newMixes() (m mixes) {
	for n := range m.shares {
		for v := range n {
			m.shares[n][v] = 1 / float64(n)
		}
	}
	for n := range m.trust {
		m.trust[n] = float64(n) / float64(n+maxRecent)
	}
	return m
}

func (m *mixes) predict(r recent, mix []float64) {
	n := r.len()
	for v, share := range m.shares[len(mix)][:len(mix)] {
		mix[v] = (1 - m.trust[n]) * share
	}
	each := m.trust[n] / float64(max(n, 1))
	for ; r > 1; r >>= 4 {
		if v := int(r & 0xf); v < len(mix) {
			mix[v] += each
		}
	}
}

func (m *mixes) observe(r *recent, versions, version int) {
	if versions == 1 {
		return
	}
	shares := m.shares[versions][:versions]
	if n := r.len(); n > 0 {
		var mix [MaxVersions]float64
		m.predict(*r, mix[:versions])
		credit := 1 - (1-m.trust[n])*shares[version]/mix[version]
		m.trust[n] = min(max(m.trust[n]+trustStep*(credit-m.trust[n]), leastTrust), 1-leastTrust)
	}
	*r = r.with(version)

	m.requests[versions]++
	step := max(shareStep, 1/(m.requests[versions]+float64(versions)))
	for v := range shares {
		shares[v] = max(shares[v]*(1-step), 1e-9)
	}
	shares[version] += step
}
