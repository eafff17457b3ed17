// Package dashboard is the operator's page. Its files are served as they are
// written, and it knows the daemon only through the API.
package dashboard

import (
	"cmp"
	"embed"
	"net/http"

	"github.com/transcache/transcache/internal/web"
)

//go:embed static
var files embed.FS

// policy lets the page load nothing from elsewhere, and run nothing but its own scripts.
const policy = "default-src 'self'; img-src 'self' blob:; media-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Routes returns what serves the page. That is open to all, as it holds no data.
func Routes() []web.Route {
	serve := func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cache-Control", "no-cache")
		http.ServeFileFS(w, r, files, "static/"+cmp.Or(r.PathValue("file"), "index.html"))
		return nil
	}
	return []web.Route{{Pattern: "GET /{$}", Open: true, Handle: serve}, {Pattern: "GET /static/{file}", Open: true, Handle: serve}}
}
