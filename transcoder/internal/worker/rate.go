package worker

import (
	"math"
	"time"

	"github.com/transcache/transcache/media"
)

// The constants were tuned on real footage. Times are seconds of media.
const (
	// halving is the rise in x264's rate factor that halves the bits.
	halving = 6.0
	// The rate factor's bounds, and how far it may move in a second.
	minRateFactor, maxRateFactor = 6.0, 51.0
	maxFall, maxRise             = 12.0, 30.0
	// smoothRateFactor is the least for smoothed pictures, which are meant to come out small.
	smoothRateFactor = 26.0
	// aim makes up for a block's last frames being cheap, as none follow them.
	aim = 1.04
	// memory is the time over which the cost of recent frames is averaged.
	memory = 1.0
	// prior is the time's worth of frames that the first factor is trusted like.
	prior = 0.4
	// minHorizon is the least time over which an error is made good.
	minHorizon = 0.3
	// unknownLength is assumed of a block whose end has not arrived.
	unknownLength = 2.0
)

// rateControl steers one block to its version's rate. x264's own control needs
// seconds to settle and would start afresh in every block; this one starts
// from the quality that suited the last block and corrects it frame by frame.
type rateControl struct {
	bitrate, length float64 // bits a second; seconds, or zero if unknown
	factor, least   float64 // in force now, and ever
	elapsed, spent  float64 // seconds, bits
	// Costs are bits scaled to a rate factor of zero, so that frames encoded
	// at different factors can be compared.
	cost, recentCost, recentTime float64
}

func newRateControl(v *media.VideoFormat, factor float64) *rateControl {
	if factor == 0 {
		factor = firstRateFactor(v)
	}
	return &rateControl{bitrate: aim * float64(v.Bitrate), factor: factor}
}

// firstRateFactor is a guess from the bits per pixel, fitted to real footage.
func firstRateFactor(v *media.VideoFormat) float64 {
	perPixel := float64(v.Bitrate) / (float64(v.Width*v.Height) * v.FPS)
	return clampRateFactor(21.5 - halving*math.Log2(perPixel/0.1))
}

// spendNoMoreThan leaves unspent the bits that a rate factor does not need.
func (r *rateControl) spendNoMoreThan(factor float64) {
	r.factor, r.least = max(r.factor, factor), factor
}

// charge accounts for a frame from another encoder.
func (r *rateControl) charge(f media.Frame) { r.spent += float64(8 * len(f.Data)) }

// observe accounts for a frame that brought the block to the given playing
// time, and moves the factor to where the rest would just fit.
func (r *rateControl) observe(f media.Frame, at time.Duration) {
	step := max(at.Seconds()-r.elapsed, 0)
	cost := float64(8*len(f.Data)) * scale(r.factor)
	r.charge(f)
	r.elapsed, r.cost = r.elapsed+step, r.cost+cost

	horizon := max(r.length-r.elapsed, minHorizon)
	if r.length == 0 {
		horizon = max(unknownLength-r.elapsed, unknownLength/2)
	}
	affordable := max(r.bitrate*(r.elapsed+horizon)-r.spent, r.bitrate*horizon/20) / horizon
	switch {
	case r.recentTime == 0:
		// Until the frames say otherwise, trust the factor that we came with.
		r.recentCost, r.recentTime = affordable*scale(r.factor)*prior, prior
	case !f.Key:
		decay := math.Exp(-step / memory)
		r.recentCost, r.recentTime = r.recentCost*decay+cost, r.recentTime*decay+step
	}
	wanted := halving * math.Log2(r.recentCost/r.recentTime/affordable)
	r.factor = clampRateFactor(min(max(wanted, r.factor-maxFall*step, r.least), r.factor+maxRise*step))
}

// fitting returns the one factor at which the block would have met its rate,
// or zero if it had no frames.
func (r *rateControl) fitting() float64 {
	if r.elapsed == 0 {
		return 0
	}
	return clampRateFactor(halving * math.Log2(r.cost/(r.bitrate*r.elapsed)))
}

func scale(factor float64) float64 { return math.Exp2(factor / halving) }

func clampRateFactor(f float64) float64 { return min(max(f, minRateFactor), maxRateFactor) }
