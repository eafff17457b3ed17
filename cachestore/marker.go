package cachestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

const (
	// formatVersion covers the folder's layout, descriptions and block files.
	formatVersion = 1
	markerFile    = "TRANSCACHE"
	markerText    = "transcache cache, format %d\n"
)

// claim locks the folder and returns its marker. It touches nothing in a folder
// that is someone else's, another daemon's or a newer release's.
func claim(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "lost+found" })
	if len(entries) > 0 && !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == markerFile }) {
		return nil, fmt.Errorf("it holds files that are not transcache's, such as %q: choose an empty folder", entries[0].Name())
	}
	marker, err := os.OpenFile(filepath.Join(dir, markerFile), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lockAndCheck(marker); err != nil {
		return nil, errors.Join(err, marker.Close())
	}
	return marker, nil
}

func lockAndCheck(marker *os.File) error {
	if err := syscall.Flock(int(marker.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		return errors.New("another transcache is using it: stop that one, or give this one its own --cache-dir")
	} else if err != nil {
		return fmt.Errorf("locking it: %w", err)
	}
	text, err := io.ReadAll(io.LimitReader(marker, diskBlock))
	if err != nil {
		return err
	}
	if len(text) == 0 {
		_, err := fmt.Fprintf(marker, markerText, formatVersion)
		return err
	}
	var version int
	if _, err := fmt.Sscanf(string(text), markerText, &version); err != nil {
		return fmt.Errorf("its %s file names no format: empty the folder or choose another", markerFile)
	}
	if version > formatVersion {
		return fmt.Errorf("it has format %d, and this release reads up to %d: upgrade, or choose another folder", version, formatVersion)
	}
	return nil
}
