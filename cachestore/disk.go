package cachestore

import (
	"bufio"
	"cmp"
	"io"
	"io/fs"
	"os"
	"time"
)

// disk is every file operation of an open store, so that tests can fail each.
type disk interface {
	ReadDir(path string) ([]fs.DirEntry, error)
	ReadFile(path string) ([]byte, error)
	Stat(path string) (fs.FileInfo, error)
	Create(path string) (io.WriteCloser, error)
	MkdirAll(path string) error
	Rename(from, to string) error
	RemoveAll(path string) error
	Touch(path string, at time.Time) error
}

type realDisk struct{}

func (realDisk) ReadDir(path string) ([]fs.DirEntry, error) { return os.ReadDir(path) }
func (realDisk) ReadFile(path string) ([]byte, error)       { return os.ReadFile(path) }
func (realDisk) Stat(path string) (fs.FileInfo, error)      { return os.Stat(path) }
func (realDisk) MkdirAll(path string) error                 { return os.MkdirAll(path, 0o700) }
func (realDisk) Rename(from, to string) error               { return os.Rename(from, to) }
func (realDisk) RemoveAll(path string) error                { return os.RemoveAll(path) }
func (realDisk) Touch(path string, at time.Time) error      { return os.Chtimes(path, at, at) }

func (realDisk) Create(path string) (io.WriteCloser, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
}

// write makes a file appear whole or not at all. It does not sync: after a
// power cut, checksums find what was lost.
func (s *Store) write(path string, contents func(io.Writer)) error {
	const bufferSize = 256 << 10
	partial := path + ".partial"
	f, err := s.disk.Create(partial)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(f, bufferSize)
	contents(w) // w keeps its first error for Flush
	if err = cmp.Or(w.Flush(), f.Close()); err == nil {
		err = s.disk.Rename(partial, path)
	}
	if err != nil {
		_ = s.delete(partial) // the first failure says more
	}
	return err
}

// delete removes a file or a folder, or else remembers it for sweep.
func (s *Store) delete(path string) error {
	err := s.disk.RemoveAll(path)
	if err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.litter[path] = struct{}{}
	}
	return err
}

// sweep removes what could not be removed before. Nothing may be written until
// it succeeds, as that space is no longer counted against the cache's size.
func (s *Store) sweep() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for path := range s.litter {
		if err := s.disk.RemoveAll(path); err != nil {
			return err
		}
		delete(s.litter, path)
	}
	return nil
}
