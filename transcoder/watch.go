package transcoder

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"
)

const (
	// hangTimeout is the longest that a worker may take over one message.
	hangTimeout = 20 * time.Second
	// A worker that keeps us waiting is looked at after each glance, and has
	// hung if it has not wanted to run for as long as stillness.
	glance, stillness = 250 * time.Millisecond, time.Second
)

// watchedSocket is a job's socket, whose reads and writes fail once the worker
// hangs. That is judged by what the worker does and not by the clock alone, so
// that it is noticed before a viewer runs dry, and yet a busy machine is no hang.
type watchedSocket struct {
	net.Conn
	pid int
	// budget is the CPU time that the process may take over a message, or zero
	// if it has other jobs too.
	budget time.Duration
}

func (s watchedSocket) Read(p []byte) (n int, err error) {
	err = s.watch(s.SetReadDeadline, func() (err error) {
		n, err = s.Conn.Read(p)
		return err
	})
	return n, err
}

func (s watchedSocket) Write(p []byte) (n int, err error) {
	err = s.watch(s.SetWriteDeadline, func() error {
		more, err := s.Conn.Write(p[n:])
		n += more
		return err
	})
	return n, err
}

func (s watchedSocket) watch(setDeadline func(time.Time) error, try func() error) error {
	var first, last, waited, still time.Duration
	for ; waited < hangTimeout; waited += glance {
		_ = setDeadline(time.Now().Add(glance)) // if it is closed, try says so
		if err := try(); !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		cpu, runnable := activity(s.pid)
		if still += glance; runnable || cpu != last {
			still = 0
		}
		if last = cpu; waited == 0 {
			first = cpu
		}
		switch {
		case still >= stillness:
			return errors.New("it has stopped")
		case s.budget > 0 && cpu-first > s.budget:
			return fmt.Errorf("it has spent %v of CPU on one step", cpu-first)
		}
	}
	return fmt.Errorf("it has been silent for %v", hangTimeout)
}

// activity returns the CPU time of a process, and whether it waits for a core
// or the disk. One that cannot be seen counts as running.
func activity(pid int) (cpu time.Duration, runnable bool) {
	const state, userTime, systemTime, tick = 0, 11, 12, 10 * time.Millisecond
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", pid))
	for _, path := range threads {
		stat, _ := os.ReadFile(path)
		if fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:]); len(fields) > systemTime {
			user, _ := strconv.Atoi(string(fields[userTime]))
			system, _ := strconv.Atoi(string(fields[systemTime]))
			cpu, runnable = cpu+time.Duration(user+system)*tick, runnable || bytes.ContainsAny(fields[state], "RD")
		}
	}
	return cpu, runnable || len(threads) == 0
}
