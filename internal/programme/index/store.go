package index

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/transcache/transcache/internal/programme/concepts"
)

// DefaultModel names the model that is used unless another is asked for.
const DefaultModel = "default"

var modelName = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,49}$`)

// Store keeps indexes and models in a folder, which it makes on the first save.
// Any number of goroutines and processes may share one. The error for what it
// lacks wraps [io/fs.ErrNotExist].
type Store struct{ dir string }

// NewStore returns the store in dir. Empty stands for "transcache" in the user's
// data folder: models are a user's work, and do not belong in a cache.
func NewStore(dir string) (*Store, error) {
	if dir != "" {
		return &Store{dir}, nil
	}
	data := os.Getenv("XDG_DATA_HOME")
	if !filepath.IsAbs(data) {
		home, err := os.UserHomeDir()
		if err != nil {
			return nil, fmt.Errorf("there is no default folder for indexes, so give --index-dir: %w", err)
		}
		data = filepath.Join(home, ".local", "share")
	}
	return &Store{filepath.Join(data, "transcache")}, nil
}

// Index returns the index of the title with an ID.
func (s *Store) Index(id uint64) (*Index, error) {
	x, err := load[Index](s.indexPath(id), indexKind)
	if err == nil && x.ID != id {
		return nil, fmt.Errorf("%s is %w: it is another title's", s.indexPath(id), ErrDamaged)
	}
	return x, err
}

// SaveIndex stores x in place of its title's earlier index.
func (s *Store) SaveIndex(x *Index) error { return save(s.indexPath(x.ID), indexKind, x) }

// Model returns the model with a name.
func (s *Store) Model(name string) (*concepts.Model, error) {
	path, err := s.modelPath(name)
	if err != nil {
		return nil, err
	}
	return load[concepts.Model](path, modelKind)
}

// SaveModel stores m in place of any model of that name.
func (s *Store) SaveModel(name string, m *concepts.Model) error {
	path, err := s.modelPath(name)
	if err != nil {
		return err
	}
	return save(path, modelKind, m)
}

func (s *Store) indexPath(id uint64) string {
	return filepath.Join(s.dir, "indexes", fmt.Sprintf("%016x.json", id))
}

func (s *Store) modelPath(name string) (string, error) {
	if !modelName.MatchString(name) {
		return "", fmt.Errorf("%q cannot name a model: use up to 50 letters, digits, dots and dashes", name)
	}
	return filepath.Join(s.dir, "models", name+".json"), nil
}
