package session

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/access"
	"github.com/transcache/transcache/internal/admission"
	"github.com/transcache/transcache/media"
)

func (g *Gate) refused(log *zap.Logger, err error) {
	// A player tries without its login first, to learn how to give it.
	if errors.Is(err, context.Canceled) || err == access.ErrLogin { //nolint:errorlint // wrapped, it is a login that failed
		return
	}
	if _, ok := errors.AsType[admission.RedirectError](err); ok {
		g.metrics.Redirects.Inc()
		log.Info("redirected", zap.Error(err))
		return
	}
	reason := refusalReason(err)
	g.metrics.Refused.WithLabelValues(reason).Inc()
	log.Warn("refused", zap.String("reason", reason), zap.Error(err))
}

func refusalReason(err error) string {
	if full, ok := errors.AsType[exhaustedError](err); ok {
		return string(full.resource)
	}
	switch {
	case errors.Is(err, access.ErrLogin):
		return "login"
	case errors.Is(err, access.ErrForbidden):
		return "forbidden"
	case errors.Is(err, access.ErrTooMany):
		return "address"
	case errors.Is(err, media.ErrNotFound):
		return "not_found"
	case errors.Is(err, media.ErrUnsupported):
		return "unsupported"
	case errors.Is(err, media.ErrOutOfRange):
		return "range"
	case errors.Is(err, media.ErrOrigin), errors.Is(err, media.ErrOriginTimeout), errors.Is(err, media.ErrChanged):
		return "origin"
	default:
		return "internal"
	}
}
