package origin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Folder is an origin whose titles are the video files under a folder.
type Folder struct {
	files
	bytes prometheus.Counter
}

// NewFolder returns the origin in dir, which need not be there yet. It counts
// the bytes that it reads.
func NewFolder(dir string, pool *transcoder.Pool, bytes prometheus.Counter) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	o := &Folder{bytes: bytes}
	o.files = files{id: dir, open: o.open, pool: pool, pages: newPages()}
	return o, err
}

// Check returns an error if the folder cannot be opened now.
func (o *Folder) Check() error {
	root, err := os.OpenRoot(o.id)
	if err != nil {
		return err
	}
	return root.Close()
}

func (o *Folder) open(_ context.Context, name string, _, _ int64) (file, error) {
	root, err := os.OpenRoot(o.id)
	if err != nil {
		return file{}, fmt.Errorf("%w: %w", media.ErrOrigin, err)
	}
	defer root.Close()
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	f, err := root.OpenFile(cmp.Or(name, "."), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	var errno syscall.Errno
	switch {
	case err == nil:
	case !errors.As(err, &errno), // a symbolic link that leaves the folder
		errno == syscall.ENOENT, errno == syscall.ENOTDIR, errno == syscall.ENAMETOOLONG, errno == syscall.ELOOP:
		return file{}, fmt.Errorf("%w: %w", media.ErrNotFound, err)
	default:
		return file{}, fmt.Errorf("%w: %w", media.ErrOrigin, err)
	}
	info, err := f.Stat()
	if err != nil {
		err = fmt.Errorf("%w: %w", media.ErrOrigin, err)
	} else if !info.Mode().IsRegular() {
		err = fmt.Errorf("%w: %q is not a file", media.ErrNotFound, name)
	}
	if err != nil {
		return file{}, errors.Join(err, f.Close())
	}
	return file{&localFile{f, validator(info), o.bytes}, info.Size(), validator(info)}, nil
}

func validator(info fs.FileInfo) string {
	return fmt.Sprintf("%d-%d", info.Size(), info.ModTime().UnixNano())
}

// localFile reads a file for as long as it is the title that it was.
type localFile struct {
	*os.File
	validator string
	bytes     prometheus.Counter
}

func (f *localFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.File.ReadAt(p, offset)
	f.bytes.Add(float64(n))
	// Checked after reading, so that no byte of a newer file gets through.
	switch info, statErr := f.Stat(); {
	case statErr != nil, err != nil && !errors.Is(err, io.EOF):
		return 0, fmt.Errorf("%w: %w", media.ErrOrigin, errors.Join(err, statErr))
	case validator(info) != f.validator:
		return 0, media.ErrChanged
	default:
		return n, err
	}
}
