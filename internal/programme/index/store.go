package index

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/transcache/transcache/internal/programme/concepts"
)

// DefaultModel names the model that is used unless another is asked for.
const DefaultModel = "default"

var modelName = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,49}$`)

// Store keeps indexes, models and programmes in a folder, which it makes on the
// first save. Any number of goroutines and processes may share one. The error for
// what it lacks wraps [io/fs.ErrNotExist].
type Store struct {
	dir string
	err error // why there is no folder
}

// NewStore returns the store in dir. Empty stands for "transcache" in the user's
// data folder: models are a user's work, and do not belong in a cache.
func NewStore(dir string) *Store {
	if dir != "" {
		return &Store{dir: dir}
	}
	data := os.Getenv("XDG_DATA_HOME")
	if !filepath.IsAbs(data) {
		home, err := os.UserHomeDir()
		if err != nil {
			return &Store{err: fmt.Errorf("%w: there is no default folder for indexes, so give --index-dir: %w", fs.ErrNotExist, err)}
		}
		data = filepath.Join(home, ".local", "share")
	}
	return &Store{dir: filepath.Join(data, "transcache")}
}

// Index returns the index of the title with an ID.
func (s *Store) Index(id uint64) (*Index, error) {
	x := new(Index)
	if err := s.load(indexName(id), indexKind, x); err != nil {
		return nil, err
	} else if x.ID != id {
		return nil, fmt.Errorf("%s is %w: it is another title's", filepath.Join(s.dir, indexName(id)), ErrDamaged)
	}
	return x, nil
}

// SaveIndex stores x in place of its title's earlier index.
func (s *Store) SaveIndex(x *Index) error { return s.save(indexName(x.ID), indexKind, x) }

func indexName(id uint64) string { return fmt.Sprintf("indexes/%016x.json", id) }

// Model returns the model with a name.
func (s *Store) Model(name string) (*concepts.Model, error) {
	m, err := new(concepts.Model), checkName(name)
	if err == nil {
		err = s.load("models/"+name+".json", modelKind, m)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// SaveModel stores m in place of any model of that name.
func (s *Store) SaveModel(name string, m *concepts.Model) error {
	if err := checkName(name); err != nil {
		return err
	}
	return s.save("models/"+name+".json", modelKind, m)
}

func checkName(name string) error {
	if !modelName.MatchString(name) {
		return fmt.Errorf("%q cannot name a model: use up to 50 letters, digits, dots and dashes", name)
	}
	return nil
}

// maxProgrammes bounds those that are kept, as any viewer may make one.
const maxProgrammes = 10_000

// Programme reads the programme with an ID, which must be a plain name.
func (s *Store) Programme(id string, into Checked) error {
	name := "programmes/" + id + ".json"
	err := s.load(name, programmeKind, into)
	if err == nil {
		_ = os.Chtimes(filepath.Join(s.dir, name), time.Time{}, time.Now()) // only its turn to go depends on it
	}
	return err
}

// SaveProgramme stores a programme. Past the limit, the least recently used tenth go.
func (s *Store) SaveProgramme(id string, p Checked) error {
	if err := s.save("programmes/"+id+".json", programmeKind, p); err != nil {
		return err
	}
	dir := filepath.Join(s.dir, "programmes")
	entries, err := os.ReadDir(dir)
	if len(entries) <= maxProgrammes {
		return err
	}
	var files []fs.FileInfo
	for _, e := range entries {
		if info, err := e.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	for _, f := range files[:len(files)/10] {
		_ = os.Remove(filepath.Join(dir, f.Name())) // another process may have been first
	}
	return nil
}
