package layers

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"github.com/transcache/transcache/internal/fmp4"
	"github.com/transcache/transcache/internal/layers/manifest"
	"github.com/transcache/transcache/media"
)

// folder is a layered title that is being written.
type folder struct {
	dir      string
	created  bool       // dir did not exist
	files    []*os.File // the layers, and at last the manifest
	manifest manifest.Manifest

	samples       float64
	squaredErrors [manifest.Layers]float64
}

func createFolder(dir string, formats media.Formats) (*folder, error) {
	header, err := fmp4.Init(formats)
	if err != nil {
		return nil, err
	}
	f := &folder{dir: dir, manifest: manifest.Manifest{Format: manifest.Format, Formats: formats}}
	entries, err := os.ReadDir(dir)
	if f.created = errors.Is(err, fs.ErrNotExist); f.created {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		return nil, err
	} else if len(entries) > 0 {
		return nil, fmt.Errorf("the folder %s is not empty: choose a new one, or empty it", dir)
	}
	for l := range manifest.Layers {
		if l > 0 {
			header = manifest.Header(l)
		}
		if err := f.create(manifest.FileName(l), header); err != nil {
			return nil, errors.Join(err, f.remove())
		}
		f.manifest.Layers = append(f.manifest.Layers, manifest.Layer{Size: int64(len(header)), HeaderSize: int64(len(header))})
	}
	return f, nil
}

func (f *folder) create(name string, content []byte) error {
	file, err := os.OpenFile(filepath.Join(f.dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	f.files = append(f.files, file)
	_, err = file.Write(content)
	return err
}

func (f *folder) append(g codedGOP) error {
	for l, chunk := range g.chunks {
		if _, err := f.files[l].Write(chunk); err != nil {
			return err
		}
		f.squaredErrors[l] += float64(g.squaredErrors[l])
	}
	f.samples += float64(g.pictures) * float64(f.manifest.Video.Width*f.manifest.Video.Height) * 3 / 2
	f.manifest.Append(g.start, g.end, g.pictures, g.chunks)
	return nil
}

// finish writes the manifest last, so that a folder with one is whole.
func (f *folder) finish() error {
	const precision = 1e6
	var below float64
	for l, sum := range f.squaredErrors {
		psnr := math.Round(precision * min(10*math.Log10(255*255*f.samples/sum), manifest.MaxPSNR))
		f.manifest.Layers[l].PSNR, f.manifest.Layers[l].Gain, below = psnr/precision, (psnr-below)/precision, psnr
	}
	data, err := json.Marshal(f.manifest)
	if err == nil {
		_, err = manifest.Read(bytes.NewReader(data)) // a title past the limits could not be played
	}
	if err == nil {
		err = f.create(manifest.Name, append(data, '\n'))
	}
	for _, file := range f.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

// remove deletes what was created, and nothing else.
func (f *folder) remove() (err error) {
	for _, file := range f.files {
		_ = file.Close() // it may be closed already
		err = errors.Join(err, os.Remove(file.Name()))
	}
	if f.created {
		err = errors.Join(err, os.Remove(f.dir))
	}
	return err
}
