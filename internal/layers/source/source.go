// Package source reads a layered title from a folder or a web server.
package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
)

// file is one of a title's files. It is not safe for concurrent use.
type file interface {
	// read passes use the file from offset on, of which it needs size bytes; or
	// all, if size is negative. A file that is not there is [fs.ErrNotExist].
	read(ctx context.Context, offset, size int64, use func(io.Reader) error) error
	close()
}

// Title is an open layered title.
type Title struct {
	*manifest.Manifest
	files [manifest.Layers]file
}

// Open reads the manifest in a folder or under an HTTP or HTTPS URL. Either may
// also name the manifest itself.
func Open(ctx context.Context, location string) (*Title, error) {
	place := inFolder
	if strings.Contains(location, "://") {
		place = onWeb
	}
	open, name, err := place(location)
	if err != nil {
		return nil, err
	}
	t := new(Title)
	f := open(manifest.Name)
	defer f.close()
	if err := f.read(ctx, 0, -1, func(r io.Reader) (err error) {
		t.Manifest, err = manifest.Read(r)
		return err
	}); err != nil {
		return nil, fmt.Errorf("reading %s of %s: %w", manifest.Name, name, err)
	}
	for l := range t.files {
		t.files[l] = open(manifest.FileName(l))
	}
	return t, nil
}

// Chunk returns one GOP of one layer, verified. Calls for different layers may
// be concurrent. For a missing file the error is the same for every GOP.
func (t *Title) Chunk(ctx context.Context, layer, gop int) ([]byte, error) {
	g := &t.GOPs[gop]
	offset, size := g.Range(layer)
	if size == 0 {
		return nil, nil
	}
	// It grows with what arrives, and not with what the manifest claims.
	var chunk bytes.Buffer
	err := t.files[layer].read(ctx, offset, size, func(r io.Reader) error {
		chunk.Reset()
		_, err := chunk.ReadFrom(io.LimitReader(r, size))
		return err
	})
	if err == nil {
		err = g.Verify(layer, chunk.Bytes())
	}
	switch name := manifest.FileName(layer); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	case err != nil:
		return nil, fmt.Errorf("%s, GOP %d at %v: %w", name, gop, g.Start.Round(time.Millisecond), err)
	default:
		return chunk.Bytes(), nil
	}
}

// Close ends what is being read from a web server.
func (t *Title) Close() {
	for _, f := range t.files {
		f.close()
	}
}
