// Package accesslog writes a row for each block served, as a trace that the
// simulator reads.
package accesslog

import (
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/transcache/transcache/media"
)

const header = "time,title,version,bytes,session,class,position,seconds,duration,source_bytes,result"

// Row is one block served to one viewer.
type Row struct {
	Time          time.Time // when the block was asked for
	Path          string
	Duration      time.Duration // of the title
	Version       int
	Bytes         int64
	Session       uint64
	Class         string
	Span          media.Span
	OriginalBytes int64
	Result        media.Result
}

// Log appends rows to a file. Its methods may be called concurrently.
type Log struct {
	path string
	run  string // tells this run's sessions from those of earlier ones

	mu   sync.Mutex
	file *os.File
	csv  *csv.Writer
}

// Open opens or creates a log.
func Open(path string) (*Log, error) {
	l := &Log{path: path, run: strconv.FormatInt(time.Now().UnixMilli(), 36)}
	if err := l.Reopen(); err != nil {
		return nil, err
	}
	return l, nil
}

// Reopen goes on in the file that has the log's path now, as after a rotation.
// A nil log does nothing.
func (l *Log) Reopen() error {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return fmt.Errorf("access log: %w", err)
	}
	info, err := file.Stat()
	if err == nil && info.Size() == 0 {
		_, err = fmt.Fprintln(file, header)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("access log: %w", err), file.Close())
	}
	if l.file != nil {
		_ = l.file.Close() // each row was flushed
	}
	l.file, l.csv = file, csv.NewWriter(file)
	return nil
}

// Write appends a row. A failure is reported by Close, and stops no viewer.
func (l *Log) Write(r Row) {
	seconds := func(d time.Duration) string { return strconv.FormatFloat(d.Seconds(), 'f', 3, 64) }
	l.mu.Lock()
	defer l.mu.Unlock()
	_ = l.csv.Write([]string{
		seconds(time.Duration(r.Time.UnixNano())), asText(r.Path), strconv.Itoa(r.Version), strconv.FormatInt(r.Bytes, 10),
		l.run + "-" + strconv.FormatUint(r.Session, 10), r.Class,
		seconds(r.Span.Start.Time), seconds(r.Span.Duration()), seconds(r.Duration),
		strconv.FormatInt(r.OriginalBytes, 10), string(r.Result),
	})
	l.csv.Flush()
}

// Close closes the file.
func (l *Log) Close() error {
	if err := errors.Join(l.csv.Error(), l.file.Close()); err != nil {
		return fmt.Errorf("access log: %w", err)
	}
	return nil
}

// asText keeps a spreadsheet from taking a name for a formula. No title's name
// begins with "./", so names stay distinct.
func asText(name string) string {
	if strings.IndexAny(name, "=+-@") == 0 {
		return "./" + name
	}
	return name
}
