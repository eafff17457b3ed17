package source

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/transcache/transcache/internal/layers/manifest"
)

func inFolder(dir string) (open func(name string) file, name string, err error) {
	if filepath.Base(dir) == manifest.Name {
		dir = filepath.Dir(dir)
	}
	return func(name string) file { return localFile(filepath.Join(dir, name)) }, dir, nil
}

// localFile is a path.
type localFile string

func (path localFile) read(_ context.Context, offset, _ int64, use func(io.Reader) error) error {
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	f, err := os.OpenFile(string(path), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	if _, err = f.Seek(offset, io.SeekStart); err == nil {
		err = use(f)
	}
	return errors.Join(err, f.Close())
}

func (localFile) close() {}
