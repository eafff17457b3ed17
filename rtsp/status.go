package rtsp

import (
	"errors"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/transcache/transcache/internal/access"
	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/session"
)

// retryAfter is the seconds after which a viewer that found us full may try again.
const retryAfter = "10"

func plain(status base.StatusCode) *base.Response {
	return &base.Response{StatusCode: status, Header: base.Header{}}
}

// refusal returns the answer for an error. Its details stay in the log, since
// they may name the origin.
func (c *conn) refusal(err error) *base.Response {
	switch redirect, elsewhere := errors.AsType[admission.RedirectError](err); {
	case elsewhere:
		response := plain(base.StatusFound)
		response.Header["Location"] = base.HeaderValue{redirect.Location}
		return response
	case errors.Is(err, access.ErrLogin):
		response := plain(base.StatusUnauthorized)
		response.Header["WWW-Authenticate"] = c.gate.Guard().Challenges(c.peer.Addr(), err)
		return response
	case errors.Is(err, access.ErrForbidden):
		return plain(base.StatusForbidden)
	case errors.Is(err, media.ErrNotFound):
		return plain(base.StatusNotFound)
	case errors.Is(err, media.ErrUnsupported):
		return plain(base.StatusUnsupportedMediaType)
	case errors.Is(err, media.ErrOutOfRange):
		return plain(base.StatusInvalidRange)
	case errors.Is(err, media.ErrOriginTimeout):
		return plain(base.StatusGatewayTimeout)
	case errors.Is(err, media.ErrOrigin), errors.Is(err, media.ErrChanged):
		return plain(base.StatusBadGateway)
	case errors.Is(err, session.ErrNoBandwidth):
		return plain(base.StatusNotEnoughBandwidth)
	case errors.Is(err, session.ErrNoCPU), errors.Is(err, access.ErrTooMany):
		response := plain(base.StatusServiceUnavailable)
		response.Header["Retry-After"] = base.HeaderValue{retryAfter}
		return response
	default:
		return plain(base.StatusInternalServerError)
	}
}
