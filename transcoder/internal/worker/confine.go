package worker

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	seccomp "github.com/elastic/go-seccomp-bpf"
	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/sys/unix"
)

// allowed are the system calls of Go's runtime, of malloc, and of reading and
// writing sockets that are open already. Any other fails.
const allowed = `read write readv writev recvmsg close fcntl fcntl64 fstat fstat64
	mmap mmap2 munmap mremap mprotect madvise brk
	clone clone3 set_robust_list rseq futex futex_time64 sched_yield sched_getaffinity gettid getpid exit exit_group
	rt_sigaction rt_sigprocmask rt_sigreturn sigreturn sigaltstack restart_syscall
	epoll_create1 epoll_ctl epoll_wait epoll_pwait epoll_pwait2 eventfd2
	nanosleep clock_nanosleep clock_gettime clock_gettime64 gettimeofday getrusage getrandom`

// confine takes from the process all that codecs do not need, as they parse
// what strangers may have made: it can open no file or socket, start no program
// and signal no other process, and it has at most the given bytes of memory.
func confine(memory uint64) error {
	const nobody = 65534
	for resource, most := range map[int]uint64{unix.RLIMIT_DATA: memory, unix.RLIMIT_CORE: 0} {
		// It fails where the limit is lower already.
		if err := unix.Setrlimit(resource, &unix.Rlimit{Cur: most, Max: most}); err != nil && !errors.Is(err, unix.EPERM) {
			return fmt.Errorf("limiting memory: %w", err)
		}
	}
	// In a container that has no other user, root stays, under the filter.
	if os.Geteuid() == 0 && errors.Join(syscall.Setgroups(nil), syscall.Setgid(nobody)) == nil {
		_ = syscall.Setuid(nobody)
	}
	machine, err := arch.GetInfo("")
	if err != nil || !seccomp.Supported() {
		return seccomp.SetNoNewPrivs() // all that this platform offers
	}
	names := slices.DeleteFunc(strings.Fields(allowed), func(name string) bool {
		_, exists := machine.SyscallNames[name]
		return !exists
	})
	ownThreads := seccomp.NameWithConditions{Name: "tgkill", Conditions: []seccomp.Condition{{Operation: seccomp.Equal, Value: uint64(os.Getpid())}}}
	return seccomp.LoadFilter(seccomp.Filter{NoNewPrivs: true, Flag: seccomp.FilterFlagTSync, Policy: seccomp.Policy{
		DefaultAction: seccomp.ActionErrno,
		Syscalls:      []seccomp.SyscallGroup{{Action: seccomp.ActionAllow, Names: names, NamesWithCondtions: []seccomp.NameWithConditions{ownThreads}}},
	}})
}
