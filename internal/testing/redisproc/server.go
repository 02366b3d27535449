// Package redisproc runs a throw-away server on a private Unix socket, for the
// tests and the benchmark.
package redisproc

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
)

// A Server is a running server and a connection to it.
type Server struct {
	Release format.Server
	Socket  string

	folder  string
	process *exec.Cmd
	exited  chan struct{}
	conn    net.Conn
	replies *bufio.Reader
}

// ErrRefused reports that the server exited rather than load its snapshot.
var ErrRefused = errors.New("the server did not start")

var banner = regexp.MustCompile(`^(\w+).* v=(\d+)\.(\d+)`)

// ReleaseOf asks a server program for its release.
func ReleaseOf(program string) (release format.Server, err error) {
	out, err := exec.Command(program, "--version").Output()
	match := banner.FindStringSubmatch(string(out))
	if match == nil {
		return release, errors.Join(err, fmt.Errorf("%s is no Redis or Valkey server", program))
	}
	if match[1] == "Valkey" {
		release.Dialect = format.Valkey
	}
	_, err = fmt.Sscanf(match[2]+" "+match[3], "%d %d", &release.Major, &release.Minor)
	return release, err
}

// Start runs program with deep validation on. It loads snapshot, if that names
// a file.
func Start(program, snapshot string, settings ...string) (_ *Server, err error) {
	s := &Server{exited: make(chan struct{})}
	s.Release, err = ReleaseOf(program)
	if err != nil {
		return nil, err
	}
	s.folder, err = os.MkdirTemp("", "redis")
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.Stop()
		}
	}()
	if snapshot != "" { // a SAVE replaces the link, not what it points to
		absolute, err := filepath.Abs(snapshot)
		err = errors.Join(err, os.Symlink(absolute, s.Dump()))
		if err != nil {
			return nil, err
		}
	}
	s.Socket = filepath.Join(s.folder, "socket")
	args := []string{"--port", "0", "--unixsocket", s.Socket, "--dir", s.folder, "--save", "", "--logfile", "log"}
	if s.Release.AtLeast(6, 2) {
		args = append(args, "--sanitize-dump-payload", "yes", "--crash-log-enabled", "no")
	}
	if s.Release.AtLeast(7, 0) {
		args = append(args, "--enable-debug-command", "yes")
	}
	process := exec.Command(program, append(args, settings...)...)
	if err := process.Start(); err != nil {
		return nil, err
	}
	s.process = process
	go func() {
		_ = process.Wait() // its log says more
		close(s.exited)
	}()
	return s, s.connect()
}

func (s *Server) connect() error {
	for deadline := time.Now().Add(10 * time.Minute); time.Now().Before(deadline); {
		select {
		case <-s.exited:
			log, _ := os.ReadFile(filepath.Join(s.folder, "log")) // only for the message
			return fmt.Errorf("%w: %s", ErrRefused, log[max(len(log)-600, 0):])
		case <-time.After(2 * time.Millisecond):
		}
		if conn, err := net.Dial("unix", s.Socket); err == nil {
			s.conn, s.replies = conn, bufio.NewReader(conn)
			if _, err := s.Do("DBSIZE"); err == nil {
				return nil
			}
			_ = conn.Close() // it is still loading
		}
	}
	return errors.New("the server took too long to start")
}

// Dump returns the path that SAVE writes to.
func (s *Server) Dump() string { return filepath.Join(s.folder, "dump.rdb") }

// Stop kills the server and removes its folder.
func (s *Server) Stop() {
	// Nothing of it is wanted any more, so these failures lose nothing.
	if s.conn != nil {
		_ = s.conn.Close()
	}
	if s.process != nil {
		_ = s.process.Process.Kill()
		<-s.exited
	}
	s.process = nil
	_ = os.RemoveAll(s.folder)
}

// A Reply is a string, a number as text, or an array.
type Reply struct {
	Text  string
	Items []Reply
}

// Field returns what follows name in an array of names and values.
func (r Reply) Field(name string) Reply {
	for i := 0; i+1 < len(r.Items); i += 2 {
		if r.Items[i].Text == name {
			return r.Items[i+1]
		}
	}
	return Reply{}
}

// Do sends one command. An error reply is an error.
func (s *Server) Do(words ...string) (Reply, error) {
	command := fmt.Appendf(nil, "*%d\r\n", len(words))
	for _, word := range words {
		command = fmt.Appendf(command, "$%d\r\n%s\r\n", len(word), word)
	}
	if _, err := s.conn.Write(command); err != nil {
		return Reply{}, err
	}
	return s.readReply()
}

// Replay sends commands as they are, and fails on the first error reply.
func (s *Server) Replay(commands []byte) error {
	const mark = "end of the replay"
	sent := make(chan error, 1)
	go func() {
		_, err := s.conn.Write(fmt.Appendf(commands[:len(commands):len(commands)], "*2\r\n$4\r\nECHO\r\n$%d\r\n%s\r\n", len(mark), mark))
		sent <- err
	}()
	for {
		if reply, err := s.readReply(); err != nil {
			return err
		} else if reply.Text == mark {
			return <-sent
		}
	}
}

func (s *Server) readReply() (Reply, error) {
	line, err := s.replies.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	rest := strings.TrimSuffix(line[1:], "\r\n")
	size, _ := strconv.Atoi(rest)
	switch {
	case line[0] == '-':
		return Reply{}, errors.New(rest)
	case line[0] == '$' && size >= 0:
		text := make([]byte, size+2)
		_, err := io.ReadFull(s.replies, text)
		return Reply{Text: string(text[:size])}, err
	case line[0] == '*':
		reply := Reply{Items: make([]Reply, max(size, 0))}
		for i := 0; i < size && err == nil; i++ {
			reply.Items[i], err = s.readReply()
		}
		return reply, err
	}
	return Reply{Text: rest}, nil
}
