package policies

import "testing"

func TestWhichVersionsStay(t *testing.T) {
	for _, c := range []struct {
		policy, name string
		graph        *Graph
		asked, want  []int8
	}{
		{"lru", "unrelated", ladder(), []int8{0, 2}, []int8{0, 2}},
		{"lru", "source only", sourceOnly(ladder()), []int8{2}, []int8{2}},
		{"tec-11", "transcode hit", ladder(), []int8{0, 2}, []int8{0}},
		{"tec-11", "better miss", ladder(), []int8{2, 1}, []int8{1}},
		{"tec-11", "source only", sourceOnly(ladder()), []int8{2}, []int8{0}},
		{"tec-12", "transcode hit", ladder(), []int8{0, 2}, []int8{2}},
		{"tec-12", "better miss", ladder(), []int8{2, 1}, []int8{1}},
		{"tec-12", "source only", sourceOnly(ladder()), []int8{2}, []int8{2}},
		{"tec-2", "transcode hit", ladder(), []int8{0, 2}, []int8{0, 2}},
		{"tec-2", "better miss", ladder(), []int8{2, 1}, []int8{1, 2}},
		{"tec-2", "source only", sourceOnly(ladder()), []int8{2}, []int8{0, 2}},
		{"coverage", "miss", ladder(), []int8{2, 1}, []int8{0}},
		{"demand", "source only", sourceOnly(ladder()), []int8{1, 2}, []int8{1, 2}},
		{"ae", "miss", ladder(), []int8{2}, []int8{0, 2}},
		{"greedy", "source only", sourceOnly(ladder()), []int8{2}, []int8{2}},
	} {
		t.Run(c.policy+"/"+c.name, func(t *testing.T) {
			p := newProxy(t, c.policy, Options{Capacity: 1000})
			for _, v := range c.asked {
				p.get(key(1, v), c.graph)
			}
			var want []Key
			for _, v := range c.want {
				want = append(want, key(1, v))
			}
			p.wantCached(t, want...)
		})
	}
}

func TestTranscodeHitRefreshesItsSource(t *testing.T) {
	p := newProxy(t, "tec-11", Options{Capacity: 200})
	g := ladder()
	p.getAll(g, 1, 2)
	p.get(key(1, 2), g)
	p.getAll(g, 3)
	p.wantCached(t, key(1, 0), key(3, 0))
}

func TestReplacementWaitsForCover(t *testing.T) {
	p := newProxy(t, "tec-12", Options{Capacity: 1000})
	g := ladder()
	p.getAll(g, 1)
	block := Offer{Key: key(1, 2), Graph: g, Bytes: 10, Wanted: 2}
	p.Offer(0, block)
	p.wantCached(t, key(1, 0), key(1, 2))
	block.Covers = 1 << 0
	p.Offer(0, block)
	p.wantCached(t, key(1, 2))
}

func TestReplacedVersionInUseGoesFirstOnceIdle(t *testing.T) {
	busy := true
	p := newProxy(t, "tec-12", Options{Capacity: 220, InUse: func(Key) bool { return busy }})
	g := ladder()
	p.getAll(g, 1, 2)
	p.get(key(2, 2), g)
	p.wantCached(t, key(1, 0), key(2, 0), key(2, 2))
	busy = false
	p.getAll(g, 3)
	p.wantCached(t, key(1, 0), key(2, 2), key(3, 0))
}
