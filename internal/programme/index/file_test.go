package index

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/transcache/transcache/internal/programme/concepts"
)

func seeds(t testing.TB) (files [][]byte) {
	paths, _ := filepath.Glob("../playout/testdata/format1/[im]*/*")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, data)
	}
	return files
}

func TestDamageIsToldFromANewerFormat(t *testing.T) {
	whole := seeds(t)[0]
	flipped := bytes.Clone(whole)
	flipped[len(flipped)/2] ^= 1
	for _, data := range [][]byte{flipped, whole[:100], seeds(t)[1], nil} {
		if err := decode(data, indexKind, new(Index)); !errors.Is(err, ErrDamaged) {
			t.Errorf("%.40q gives %v", data, err)
		}
	}
	if err := decode(bytes.Replace(whole, []byte(`"format":1`), []byte(`"format":2`), 1), indexKind, new(Index)); err == nil || errors.Is(err, ErrDamaged) {
		t.Errorf("a newer format gives %v", err)
	}
}

// It goes past the checksum, which chance would never meet.
func FuzzBodies(f *testing.F) {
	var bodies [2]envelope
	for i, data := range seeds(f) {
		_ = json.Unmarshal(data, &bodies[i])
	}
	f.Add([]byte(bodies[0].Body), []byte(bodies[1].Body))
	f.Fuzz(func(t *testing.T, indexBody, modelBody []byte) {
		var x Index
		var m concepts.Model
		if cmp.Or(json.Unmarshal(indexBody, &x), json.Unmarshal(modelBody, &m), x.Check(), m.Check()) != nil {
			return
		}
		if err := x.Labelled(&m).Check(); err != nil {
			t.Errorf("a valid model spoils a valid index: %v", err)
		}
	})
}
