package origin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/transcache/transcache/media"
	"github.com/transcache/transcache/transcoder"
)

// Folder is an origin whose titles are the video files under a folder.
type Folder struct {
	dir   string
	pool  *transcoder.Pool
	pages pages
	bytes prometheus.Counter
}

// NewFolder returns the origin in dir, which need not be there yet. It counts
// the bytes that it reads.
func NewFolder(dir string, pool *transcoder.Pool, bytes prometheus.Counter) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	return &Folder{dir, pool, newPages(), bytes}, err
}

// ID returns the folder's absolute path.
func (o *Folder) ID() string { return o.dir }

// Paced returns false: a file waits for its reader.
func (*Folder) Paced() bool { return false }

// Check returns an error if the folder cannot be opened now.
func (o *Folder) Check() error {
	root, err := os.OpenRoot(o.dir)
	if err != nil {
		return err
	}
	return root.Close()
}

// Validator returns the file's size and time of modification.
func (o *Folder) Validator(_ context.Context, name string) (string, error) {
	f, err := o.open(name)
	if err != nil {
		return "", err
	}
	return f.validator, f.file.Close()
}

// Describe probes the file in a worker.
func (o *Folder) Describe(ctx context.Context, name string) (*media.Title, error) {
	f, err := o.open(name)
	if err != nil {
		return nil, err
	}
	defer f.file.Close()
	t, err := o.pool.Probe(ctx, o.pages.file(name, f.validator, f.size, f))
	if err != nil {
		return nil, err
	}
	t.Origin, t.Name, t.Validator = o.dir, name, f.validator
	return t, nil
}

// Open demuxes the file in a worker.
func (o *Folder) Open(_ context.Context, t *media.Title, from time.Duration) (Reader, error) {
	f, err := o.open(t.Name)
	if err != nil {
		return nil, err
	}
	if f.validator != t.Validator {
		return nil, errors.Join(media.ErrChanged, f.file.Close())
	}
	demuxer, err := o.pool.Demux(o.pages.file(t.Name, f.validator, f.size, f), t, from)
	if err != nil {
		return nil, errors.Join(err, f.file.Close())
	}
	return fileReader{demuxer, f.file}, nil
}

func (o *Folder) open(name string) (*titleFile, error) {
	root, err := os.OpenRoot(o.dir)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", media.ErrOrigin, err)
	}
	defer root.Close()
	// Without O_NONBLOCK, opening a named pipe would wait for a writer.
	file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	var errno syscall.Errno
	switch {
	case err == nil:
	case !errors.As(err, &errno), // a symbolic link that leaves the folder
		errno == syscall.ENOENT, errno == syscall.ENOTDIR, errno == syscall.ENAMETOOLONG, errno == syscall.ELOOP:
		return nil, fmt.Errorf("%w: %w", media.ErrNotFound, err)
	default:
		return nil, fmt.Errorf("%w: %w", media.ErrOrigin, err)
	}
	info, err := file.Stat()
	if err != nil {
		err = fmt.Errorf("%w: %w", media.ErrOrigin, err)
	} else if !info.Mode().IsRegular() {
		err = fmt.Errorf("%w: %q is not a file", media.ErrNotFound, name)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &titleFile{file, info.Size(), validator(info), o.bytes}, nil
}

func validator(info fs.FileInfo) string {
	return fmt.Sprintf("%d-%d", info.Size(), info.ModTime().UnixNano())
}

// titleFile reads a file for as long as it is the title that it was.
type titleFile struct {
	file      *os.File
	size      int64
	validator string
	bytes     prometheus.Counter
}

func (f *titleFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	f.bytes.Add(float64(n))
	// Checked after reading, so that no byte of a newer file gets through.
	switch info, statErr := f.file.Stat(); {
	case statErr != nil, err != nil && !errors.Is(err, io.EOF):
		return 0, fmt.Errorf("%w: %w", media.ErrOrigin, errors.Join(err, statErr))
	case validator(info) != f.validator:
		return 0, media.ErrChanged
	default:
		return n, err
	}
}

type fileReader struct {
	*transcoder.Demuxer
	file *os.File
}

func (r fileReader) Close() {
	r.Demuxer.Close()
	_ = r.file.Close() // it was only read
}
