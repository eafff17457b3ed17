package sim

import "github.com/transcache/transcache/internal/admission"

// assess works out what v needs from its position to the end of its title.
func (s *simulation) assess(v *viewer) {
	_, g := s.locate(v.block, v.version)
	v.need = admission.Need{
		Bandwidth: 8 * g.Rate[v.version],
		Transcode: s.firstWork(v, &v.transcodeAt, s.transcodeWork),
		Fetch:     s.firstWork(v, &v.fetchAt, s.fetchWork),
	}
}

// firstWork advances at to the first of v's blocks that takes work. What it
// passes is in use, so it will not have to look there again.
func (s *simulation) firstWork(v *viewer, at *int32, work func(int32, int8, plan) admission.Work) admission.Work {
	end := s.trace.Titles[s.trace.Blocks[v.block].Title].End
	for *at = max(*at, v.block); *at < end; *at++ {
		if w := work(*at, v.version, s.plan(*at, v.version)); w.Rate > 0 {
			return w
		}
	}
	return admission.Work{}
}

func (s *simulation) transcodeWork(block int32, version int8, p plan) admission.Work {
	k, _ := s.locate(block, version)
	return admission.Work{Title: k.Title, Version: int(version), Block: int64(block), Rate: p.cores}
}

func (s *simulation) fetchWork(block int32, version int8, p plan) admission.Work {
	if !p.Origin {
		return admission.Work{}
	}
	k, g := s.locate(block, version)
	return admission.Work{Title: k.Title, Version: int(p.From), Block: int64(block), Rate: 8 * g.Rate[p.From]}
}
