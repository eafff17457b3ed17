// Package cachestore keeps blocks on disk, and the hot ones in memory. It
// decides nothing: its caller says what to put and what to remove.
//
// The folder holds a marker file, and a folder for each title with its
// description and a folder of block files for each version. A block's file
// name says all that the index needs, so there is no index file to go stale.
package cachestore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/transcache/transcache/media"
)

// Overhead is the disk space that an empty store takes.
const Overhead = 2 * diskBlock

// Store is a cache folder, which it holds alone until closed.
type Store struct {
	dir    string
	marker *os.File
	hot    *hotBlocks
}

// Open opens or creates the cache in dir, with up to memory bytes of hot
// blocks. It returns the titles found there, least recently used first.
func Open(dir string, memory int64) (*Store, []*Shelf, error) {
	marker, err := claim(dir)
	if err != nil {
		return nil, nil, fmt.Errorf("cache folder %s: %w", dir, err)
	}
	s := &Store{dir: dir, marker: marker, hot: newHotBlocks(memory)}
	shelves, err := s.load()
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("cache folder %s: %w", dir, err), s.Close())
	}
	return s, shelves, nil
}

// Close lets another daemon have the folder.
func (s *Store) Close() error { return s.marker.Close() }

// Shelf returns an empty shelf for a title. Nothing is written until a block is
// put on it. A title must have one shelf at a time.
func (s *Store) Shelf(t *media.Title) *Shelf {
	id := t.ID()
	return &Shelf{
		hot: s.hot, title: t, id: id, description: encodeDescription(t),
		dir: filepath.Join(s.dir, titleFolder(id)), rows: map[string]*row{},
	}
}

// load reads the titles' folders, and deletes those that are damaged or empty.
func (s *Store) load() ([]*Shelf, error) {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		return nil, err
	}
	var shelves []*Shelf
	for _, e := range entries {
		if !e.IsDir() || !isTitleFolder(e.Name()) {
			continue
		}
		dir := filepath.Join(s.dir, e.Name())
		shelf, err := s.loadShelf(dir)
		switch {
		case err == nil && !shelf.Empty():
			shelves = append(shelves, shelf)
		case err == nil, errors.Is(err, errDamaged), errors.Is(err, fs.ErrNotExist):
			if err := os.RemoveAll(dir); err != nil {
				return nil, err
			}
		default:
			return nil, err
		}
	}
	slices.SortFunc(shelves, func(a, b *Shelf) int { return a.used.Compare(b.used) })
	return shelves, nil
}

func (s *Store) loadShelf(dir string) (*Shelf, error) {
	title, used, err := readDescription(filepath.Join(dir, descriptionFile))
	if err != nil {
		return nil, err
	}
	shelf := s.Shelf(title)
	if shelf.dir != dir {
		return nil, errDamaged
	}
	shelf.used = used
	versions, err := os.ReadDir(dir)
	for _, v := range versions {
		if err == nil && v.IsDir() {
			err = shelf.loadVersion(v.Name())
		}
	}
	return shelf, err
}

func (s *Shelf) loadVersion(version string) error {
	dir := filepath.Join(s.dir, version)
	files, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	r := &row{}
	for _, f := range files {
		if e, ok := parseFileName(version, f.Name()); ok {
			r.entries = append(r.entries, e)
		} else if err := os.RemoveAll(filepath.Join(dir, f.Name())); err != nil { // a write that was cut short
			return err
		}
	}
	if len(r.entries) == 0 {
		return os.Remove(dir)
	}
	slices.SortFunc(r.entries, func(a, b Entry) int { return compareStart(a, b.Start.Time) })
	s.rows[version] = r
	return nil
}
