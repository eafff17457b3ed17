package twophase

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/programme/knapsack"
	"github.com/transcache/transcache/internal/sim/trace"
	"github.com/transcache/transcache/policies"
)

// What the paper states.
const (
	// LibraryBytes is the size of all pieces and their summaries.
	LibraryBytes = 140e6
	paperViewers = 100
	payingShare  = 0.4
	categories   = 6
	// The two lesser copies together are half the size of the original.
	midShare, baseShare = 0.35, 0.15
)

// What it leaves out.
const (
	piecesPerCategory = 10
	levels            = 3 // each a third of the length of the one before
	lag               = 5 * time.Second
)

// file is a piece at one level.
type file struct {
	id     uint64
	length time.Duration
	graph  *policies.Graph
}

type viewer struct {
	start  time.Duration
	paying bool
	list   []file
}

// category is pieces, each with its levels as files and as options for a viewer.
type category struct {
	files   [][]file
	options [][]knapsack.Option
	whole   time.Duration
}

func generate(seed uint64, viewers int) (audience []viewer) {
	r := rand.New(rand.NewPCG(seed, 0))
	library := newLibrary(r)
	for id := range viewers {
		v := viewer{start: time.Duration(float64(lag) * (1 + r.Float64()*float64(id))), paying: r.Float64() < payingShare}
		c := library[r.IntN(categories)]
		battery := int64(float64(c.whole) * (0.1 + 0.9*r.Float64()))
		for piece, level := range knapsack.Solve(c.options, knapsack.Weight{battery}, knapsack.Steps).Choice {
			if level != knapsack.None {
				v.list = append(v.list, c.files[piece][level])
			}
		}
		audience = append(audience, v)
	}
	return audience
}

// newLibrary has pieces of 10 to 60 s, all at one bit rate.
func newLibrary(r *rand.Rand) (library [categories]category) {
	var all []file
	var total time.Duration
	for piece := range categories * piecesPerCategory {
		c := &library[piece%categories]
		whole, relevance := 10*time.Second+time.Duration(r.Int64N(int64(50*time.Second))), 0.5+r.Float64()
		var options []knapsack.Option
		for level := range levels {
			length := time.Duration(float64(whole) * math.Pow(3, -float64(level)))
			options = append(options, knapsack.Option{Value: relevance * math.Sqrt(whole.Seconds()*length.Seconds()), Weight: knapsack.Weight{int64(length)}})
			all, total = append(all, file{uint64(len(all)), length, new(policies.Graph)}), total+length
		}
		c.files, c.options, c.whole = append(c.files, slices.Clone(all[len(all)-levels:])), append(c.options, options), c.whole+whole
	}
	for _, f := range all {
		// A file is cached whole, so to a policy it is one segment.
		size := LibraryBytes * f.length.Seconds() / total.Seconds()
		*f.graph = trace.NewGraph(time.Second, []float64{size, midShare * size, baseShare * size})
	}
	return library
}
