package cachestore

import (
	"cmp"
	"io"
	"io/fs"
	"time"
)

// Intercept has fault decide the fate of each file operation. An error is the
// operation's, and a write that fails has first written half.
func (s *Store) Intercept(fault func(operation string) error) { s.disk = faultyDisk{s.disk, fault} }

type faultyDisk struct {
	disk
	fault func(string) error
}

func try[T any](d faultyDisk, operation string, do func() (T, error)) (none T, _ error) {
	if err := d.fault(operation); err != nil {
		return none, err
	}
	return do()
}

func (d faultyDisk) try(operation string, do func() error) error {
	_, err := try(d, operation, func() (int, error) { return 0, do() })
	return err
}

func (d faultyDisk) ReadDir(path string) ([]fs.DirEntry, error) {
	return try(d, "ReadDir", func() ([]fs.DirEntry, error) { return d.disk.ReadDir(path) })
}

func (d faultyDisk) ReadFile(path string) ([]byte, error) {
	return try(d, "ReadFile", func() ([]byte, error) { return d.disk.ReadFile(path) })
}

func (d faultyDisk) Stat(path string) (fs.FileInfo, error) {
	return try(d, "Stat", func() (fs.FileInfo, error) { return d.disk.Stat(path) })
}

func (d faultyDisk) MkdirAll(path string) error {
	return d.try("MkdirAll", func() error { return d.disk.MkdirAll(path) })
}

func (d faultyDisk) Rename(from, to string) error {
	return d.try("Rename", func() error { return d.disk.Rename(from, to) })
}

func (d faultyDisk) RemoveAll(path string) error {
	return d.try("RemoveAll", func() error { return d.disk.RemoveAll(path) })
}

func (d faultyDisk) Touch(path string, at time.Time) error {
	return d.try("Touch", func() error { return d.disk.Touch(path, at) })
}

func (d faultyDisk) Create(path string) (io.WriteCloser, error) {
	f, err := try(d, "Create", func() (io.WriteCloser, error) { return d.disk.Create(path) })
	return faultyFile{f, d}, err
}

type faultyFile struct {
	io.WriteCloser
	disk faultyDisk
}

func (f faultyFile) Write(p []byte) (int, error) {
	if err := f.disk.fault("Write"); err != nil {
		n, _ := f.WriteCloser.Write(p[:len(p)/2])
		return n, err
	}
	return f.WriteCloser.Write(p)
}

func (f faultyFile) Close() error { return cmp.Or(f.WriteCloser.Close(), f.disk.fault("Close")) }
