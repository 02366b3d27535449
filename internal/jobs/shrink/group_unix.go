//go:build unix

package shrink

import (
	"os/exec"
	"syscall"
)

// ownGroup gives the process a group of its own. A time limit then ends its
// children too, and Ctrl-C does not reach it and pass for its failure.
func ownGroup(process *exec.Cmd) {
	process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	process.Cancel = func() error { return syscall.Kill(-process.Process.Pid, syscall.SIGKILL) }
}

// endGroup ends what the process has left running.
func endGroup(process *exec.Cmd) { _ = process.Cancel() } // mostly there is nothing
