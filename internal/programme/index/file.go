package index

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
)

// format is the latest that this release reads, and the one that it writes.
const format = 1

const indexKind, modelKind, programmeKind = "transcache index", "transcache model", "transcache programme"

// ErrDamaged marks a file that must be made again. One of a newer format is not.
var ErrDamaged = errors.New("damaged")

// envelope is what every file holds.
type envelope struct {
	Kind   string `json:"kind"`
	Format int    `json:"format"`
	// CRC32 is the IEEE checksum of Body as it is written.
	CRC32 uint32          `json:"crc32"`
	Body  json.RawMessage `json:"body"`
}

// Checked is the body of a file.
type Checked interface {
	// Check returns an error unless it is fit for use.
	Check() error
}

func (s *Store) load(name, kind string, body Checked) error {
	if s.err != nil {
		return s.err
	}
	path := filepath.Join(s.dir, name)
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	} else if err := decode(data, kind, body); err != nil {
		return fmt.Errorf("%s is %w", path, err)
	}
	return nil
}

func decode(data []byte, kind string, body Checked) error {
	var e envelope
	err := json.Unmarshal(data, &e)
	switch {
	case e.Kind == kind && e.Format > format:
		return fmt.Errorf("of format %d, and this release reads up to %d: upgrade transcache", e.Format, format)
	case err != nil:
	case e.Kind != kind || e.Format < 1:
		err = fmt.Errorf("it is not a %s", kind)
	case crc32.ChecksumIEEE(e.Body) != e.CRC32:
		err = errors.New("its checksum is wrong")
	default:
		if err = json.Unmarshal(e.Body, body); err == nil {
			err = body.Check()
		}
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return nil
}

func (s *Store) save(name, kind string, body Checked) error {
	if s.err != nil {
		return s.err
	}
	path := filepath.Join(s.dir, name)
	data, err := json.Marshal(body)
	if err = errors.Join(err, body.Check()); err == nil {
		data, err = json.Marshal(envelope{kind, format, crc32.ChecksumIEEE(data), data})
	}
	if err == nil {
		err = replace(path, append(data, '\n'))
	}
	if err != nil {
		return fmt.Errorf("cannot save %s: %w", path, err)
	}
	return nil
}

// replace leaves the old file or the new one, whenever the machine stops.
func replace(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	// Unlike os.CreateTemp this follows the umask, so a daemon can read what its operator saves.
	f, err := os.OpenFile(path+"."+rand.Text()+".part", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}
