package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/transcache/transcache/internal/layers"
)

type layersDecodeCommand struct {
	layeredTitle
	Output string `short:"o" required:"" placeholder:"FILE.y4m" help:"Where to write the pictures; - is standard output."`
}

func (c *layersDecodeCommand) Run(ctx context.Context) error {
	return c.view(ctx, func(v *layers.Viewer) error {
		return writeY4M(c.Output, func(w io.Writer) error { return v.Decode(ctx, w) })
	})
}

// writeY4M makes a file appear whole or not at all. The only file that it
// replaces is an earlier output.
func writeY4M(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		device, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(write(device), device.Close())
	} else if err == nil && info.Size() > 0 && !isOurY4M(path) {
		return fmt.Errorf("%s exists and is not an earlier output: choose another name, or remove it", path)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	partial, err := os.OpenFile(path+"."+rand.Text()[:8]+".part", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err = errors.Join(write(partial), partial.Close()); err == nil {
		err = os.Rename(partial.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(partial.Name()))
	}
	return nil
}

func isOurY4M(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	line, _ := bufio.NewReader(f).ReadSlice('\n') // without one, it is not ours
	return strings.HasSuffix(string(line), layers.Y4MTag)
}
