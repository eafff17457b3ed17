package rtsp

import (
	"context"
	"math"
	"strconv"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/rtsp/internal/npt"
	"github.com/transcache/transcache/session"
)

// play answers PLAY. Sending starts only after the answer is on its way, and a
// refusal leaves the viewer paused.
func (v *viewer) play(ctx context.Context, r *request) (*base.Response, func()) {
	title := v.session.Title()
	from, until, ok := playRange(r.header("Range"), title.Duration)
	if v.stop(); title.Live {
		from, until = npt.Open, math.MaxInt64
	} else if !ok {
		return plain(base.StatusInvalidRange), v.afterRefusal()
	}
	v.session.SetPace(session.Pace{Speed: r.factor("Speed"), Scale: r.factor("Scale")})
	var cue session.Cue
	var err error
	if from == npt.Open {
		cue, err = v.session.Resume(ctx)
	} else {
		cue, err = v.session.Seek(ctx, from)
	}
	if err != nil {
		return v.conn.refusal(err), v.afterRefusal()
	}
	v.stream.cue(cue)

	response := plain(base.StatusOK)
	response.Header["Range"] = base.HeaderValue{npt.Format(cue.Position, max(min(until, title.Duration), cue.Position))}
	if title.Live {
		response.Header["Range"] = base.HeaderValue{npt.Format(0, npt.Open)}
	}
	response.Header["RTP-Info"] = v.stream.info().Marshal()
	response.Header["X-Cache"] = base.HeaderValue{string(cue.Result)}
	for name, granted := range map[string]float64{"Speed": cue.Pace.Speed, "Scale": cue.Pace.Scale} {
		if r.header(name) != "" {
			response.Header[name] = base.HeaderValue{formatFactor(granted)}
		}
	}
	return response, func() { v.start(ctx, until) }
}

// afterRefusal ends the stream for a player that would wait for packets for
// ever. It can still seek again.
func (v *viewer) afterRefusal() func() {
	if !v.played || !v.quirks.ignoresRefusal {
		return nil
	}
	return func() {
		if err := v.stream.report(true); err != nil {
			v.conn.hangUp(err)
		}
	}
}

// playRange reads a Range header. from is [npt.Open] to resume.
func playRange(text string, duration time.Duration) (from, until time.Duration, ok bool) {
	if text == "" {
		return npt.Open, math.MaxInt64, true
	}
	from, until, err := npt.Parse(text)
	ok = err == nil && (until == npt.Open || until >= from)
	// Players repeat the duration, perhaps rounded down, to mean the end.
	const rounding = 100 * time.Millisecond
	if until == npt.Open || until > duration-rounding {
		until = math.MaxInt64
	}
	return from, until, ok
}

func formatFactor(f float64) string {
	if f == math.Trunc(f) {
		return strconv.FormatFloat(f, 'f', 1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}
