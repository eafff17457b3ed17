package web

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/access"
	"github.com/transcache/transcache/session"
)

// Route is a pattern of [http.ServeMux], and what answers it.
type Route struct {
	Pattern string
	// Open lets others than the operator in. The handler must then see to
	// their rights, as the gate does for a [Viewer].
	Open bool
	// Handle returns an error only if it has written nothing.
	Handle func(http.ResponseWriter, *http.Request) error
}

var errToken = fmt.Errorf("%w: send api_token as \"Authorization: Bearer …\", or ask from the daemon's own machine", access.ErrLogin)

func (s *Server) handler(route Route) http.Handler {
	crossSite := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		limits := s.gate.Config().Limits
		w.Header().Set("X-Content-Type-Options", "nosniff")
		if r.ContentLength != 0 {
			r.Body = http.MaxBytesReader(w, r.Body, int64(limits.APIBody))
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(limits.FirstRequest))
		}
		r, err := s.identify(r, route, crossSite)
		if err != nil {
			s.refused(r.RemoteAddr, "http", err)
		} else {
			err = route.Handle(patient{w, limits.Silence}, r)
		}
		if err != nil {
			s.fail(w, r, route, err)
		}
	})
}

type operatorKey struct{}

// IsOperator reports whether a request is the operator's.
func IsOperator(r *http.Request) bool { return r.Context().Value(operatorKey{}) != nil }

// identify returns the request, marked if it is the operator's, and an error if
// it must not reach the route.
func (s *Server) identify(r *http.Request, route Route, crossSite *http.CrossOriginProtection) (*http.Request, error) {
	if err := crossSite.Check(r); err != nil {
		return r, fmt.Errorf("%w: %w", access.ErrForbidden, err)
	} else if err := s.checkHost(r); err != nil {
		return r, err
	}
	err := s.checkOperator(r)
	if err == nil {
		return r.WithContext(context.WithValue(r.Context(), operatorKey{}, true)), nil
	} else if route.Open && errors.Is(err, errToken) {
		return r, nil
	}
	return r, err
}

// checkHost stops DNS rebinding: a page of another site can have a browser on
// this machine ask the daemon, but only under that site's name.
func (s *Server) checkHost(r *http.Request) error {
	host := Host(r)
	_, err := netip.ParseAddr(host)
	same := func(name string) bool { return strings.EqualFold(name, host) }
	if err == nil || r.TLS != nil || !peer(r).Addr().IsLoopback() || same("localhost") || slices.ContainsFunc(s.gate.Config().HTTPHosts, same) {
		return nil
	}
	return fmt.Errorf("%w: the host %q is not localhost, an address, or in http_hosts", access.ErrForbidden, host)
}

// checkOperator takes a request for the operator's if it has the token, or
// comes from this machine and was not passed on by a reverse proxy there.
func (s *Server) checkOperator(r *http.Request) error {
	if token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); ok {
		return s.gate.Guard().CheckToken(peer(r).Addr(), token)
	}
	address, _ := netip.ParseAddr(Host(r))
	local := peer(r).Addr().IsLoopback() && (address.IsLoopback() || address.IsUnspecified() || strings.EqualFold(Host(r), "localhost"))
	forwarded := slices.ContainsFunc([]string{"Forwarded", "X-Forwarded-For", "X-Real-Ip", "Via"}, func(name string) bool { return r.Header.Get(name) != "" })
	if !local || forwarded {
		return errToken
	}
	return nil
}

// Host returns the name under which a request reached the daemon, without a port.
func Host(r *http.Request) string {
	if host, _, err := net.SplitHostPort(r.Host); err == nil {
		return host
	}
	return strings.Trim(r.Host, "[]")
}

func peer(r *http.Request) netip.AddrPort {
	a, _ := netip.ParseAddrPort(r.RemoteAddr) // the listeners are TCP's
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}

// Scheme returns http or https, as the sender of a request sees it.
func Scheme(r *http.Request) string {
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return "https"
	}
	return "http"
}

// Viewer returns what the gate must know of a request for the title at a path.
func Viewer(r *http.Request, path string) session.Request {
	c := &access.Credentials{Method: r.Method, Target: r.RequestURI, Authorization: r.Header.Get("Authorization"), Query: r.URL.Query()}
	c.Operator = IsOperator(r) && strings.HasPrefix(c.Authorization, "Bearer ")
	return session.Request{Path: path, Address: peer(r), UserAgent: r.UserAgent(), Pulls: true, Credentials: c}
}

// patient gives up on a client that stops reading, however long the answer is.
type patient struct {
	http.ResponseWriter
	silence time.Duration
}

func (p patient) Write(data []byte) (written int, err error) {
	const step = 256 << 10
	for chunk := range slices.Chunk(data, step) {
		_ = http.NewResponseController(p.ResponseWriter).SetWriteDeadline(time.Now().Add(p.silence))
		n, err := p.ResponseWriter.Write(chunk)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (p patient) Unwrap() http.ResponseWriter { return p.ResponseWriter }
