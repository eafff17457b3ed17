package supply

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/transcache/transcache/internal/origin"
	"github.com/transcache/transcache/media"
)

// revalidateTimeout bounds how long a silent origin delays a cached title.
const revalidateTimeout = 2 * time.Second

// Open returns a head on the named title, which the caller must close. A title
// that is known already opens even if the origin is down.
func (s *Supply) Open(ctx context.Context, name string) (*Head, error) {
	if err := origin.CheckName(name); err != nil {
		return nil, err
	}
	s.mu.Lock()
	if t := s.current[name]; t != nil && time.Since(t.checked) < s.config.Revalidate {
		defer s.mu.Unlock()
		return s.newHead(t), nil
	}
	s.mu.Unlock()

	description, err := share(ctx, s, "open "+name, func() (*media.Title, error) { return s.refresh(name) })
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.titles[description.ID()]
	if t == nil {
		t = s.addTitle(s.parts.Store.Shelf(description))
	}
	t.checked = time.Now()
	return s.newHead(t), nil
}

// HasCached reports whether any title of the origin is in the cache.
func (s *Supply) HasCached() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.current) > 0
}

// refresh returns the title that a name stands for now.
func (s *Supply) refresh(name string) (*media.Title, error) {
	s.mu.Lock()
	known := s.current[name]
	s.mu.Unlock()
	if known != nil && s.stillValid(known) {
		known.shelf.Touch(time.Now())
		return known.Title, nil
	}

	ctx, cancel := context.WithTimeout(s.ctx, s.config.OriginTimeout)
	defer cancel()
	description, err := s.parts.Origin.Describe(ctx, name)
	if err != nil {
		return nil, err
	}
	// A title can change and keep its validator. Then it keeps its ID too, and
	// its old blocks must make way at once.
	s.mu.Lock()
	old := s.titles[description.ID()]
	replaced := old != nil && old.stale
	s.mu.Unlock()
	if replaced {
		s.purge(old)
	}
	return description, s.checkLimits(description)
}

// stillValid asks the origin about a title, and retires it if it changed or is
// gone. An origin that fails to say leaves it as it is.
func (s *Supply) stillValid(t *title) bool {
	ctx, cancel := context.WithTimeout(s.ctx, min(revalidateTimeout, s.config.OriginTimeout))
	defer cancel()
	switch validator, err := s.parts.Origin.Validator(ctx, t.Name); {
	case err == nil && validator == t.Validator:
		return true
	case err == nil, errors.Is(err, media.ErrNotFound), errors.Is(err, media.ErrUnsupported):
		s.parts.Log.Info("title changed at the origin", zap.String("title", t.Name))
		s.mu.Lock()
		defer s.mu.Unlock()
		s.retire(t)
		return false
	default:
		s.parts.Log.Warn("origin unavailable, serving what is cached", zap.String("title", t.Name), zap.Error(err))
		return true
	}
}

func (s *Supply) checkLimits(t *media.Title) error {
	limits := s.config.Limits
	if v := t.Video; v != nil && (max(v.Width, v.Height) > max(limits.PictureWidth, limits.PictureHeight) ||
		min(v.Width, v.Height) > min(limits.PictureWidth, limits.PictureHeight)) {
		return fmt.Errorf("%w: its %dx%d picture exceeds limits.picture_width and picture_height, %dx%d",
			media.ErrUnsupported, v.Width, v.Height, limits.PictureWidth, limits.PictureHeight)
	}
	if t.Duration > limits.TitleDuration {
		return fmt.Errorf("%w: its duration of %v exceeds limits.title_duration, %v", media.ErrUnsupported, t.Duration, limits.TitleDuration)
	}
	return nil
}
