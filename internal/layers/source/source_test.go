package source

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/transcache/transcache/internal/layers/manifest"
)

const fixture = "../testdata/format1"

func open(t *testing.T, location string) *Title {
	t.Helper()
	title, err := Open(t.Context(), location)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(title.Close)
	return title
}

// served opens the fixture on a server where quirk sees each request for a layer
// first, with its count, and says whether it has answered.
func served(t *testing.T, quirk func(w http.ResponseWriter, r *http.Request, n int32) bool) (*Title, *atomic.Int32) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if path.Base(r.URL.Path) == manifest.Name || !quirk(w, r, requests.Add(1)) {
			http.FileServer(http.Dir(fixture)).ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return open(t, server.URL), &requests
}

func TestWebServersGiveTheFoldersChunks(t *testing.T) {
	for name, c := range map[string]struct {
		requests int32
		quirk    func(http.ResponseWriter, *http.Request, int32) bool
	}{
		"ranges": {2, func(http.ResponseWriter, *http.Request, int32) bool { return false }},
		"no ranges": {1, func(_ http.ResponseWriter, r *http.Request, _ int32) bool {
			r.Header.Del("Range")
			return false
		}},
		"busy once": {3, func(w http.ResponseWriter, _ *http.Request, n int32) bool {
			if n == 1 {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			return n == 1
		}},
		"cut short once": {3, func(w http.ResponseWriter, _ *http.Request, n int32) bool {
			if n == 2 {
				w.Header().Set("Content-Length", "1000")
				w.WriteHeader(http.StatusPartialContent)
				_, _ = w.Write([]byte("part"))
			}
			return n == 2
		}},
	} {
		title, requests := served(t, c.quirk)
		for gop := range title.GOPs {
			want, _ := open(t, fixture).Chunk(t.Context(), 8, gop)
			if got, err := title.Chunk(t.Context(), 8, gop); err != nil || len(got) == 0 || !bytes.Equal(got, want) {
				t.Errorf("%s: GOP %d has %d bytes, and the error %v", name, gop, len(got), err)
			}
		}
		if requests.Load() != c.requests {
			t.Errorf("%s: %d requests, want %d", name, requests.Load(), c.requests)
		}
	}
}

func TestAWithdrawnRequestLeavesTheLayerReadable(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	title, _ := served(t, func(_ http.ResponseWriter, r *http.Request, n int32) bool {
		if n == 1 {
			cancel()
			<-r.Context().Done()
		}
		return n == 1
	})
	if _, err := title.Chunk(ctx, 8, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("the withdrawn request gives %v", err)
	}
	if _, err := title.Chunk(t.Context(), 8, 1); err != nil {
		t.Error(err)
	}
}

func TestErrorsHoldNoSecrets(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	_, err := Open(t.Context(), "http://me:secret@"+server.Listener.Addr().String()+"/film?token=secret")
	if err == nil || strings.Contains(err.Error(), "secret") || !strings.Contains(err.Error(), "/film") {
		t.Errorf("the error is %v", err)
	}
}
