package shrink

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// TestMain lets the test binary be a mock that does what its file says: "hang",
// or an exit status and a text to print.
func TestMain(m *testing.M) {
	if len(os.Args) < 2 || os.Args[1] != "mock" {
		os.Exit(m.Run())
	}
	content, _ := io.ReadAll(os.Stdin)
	if len(os.Args) > 2 {
		content, _ = os.ReadFile(strings.TrimPrefix(os.Args[2], "--input=")) //nolint:gosec // the mock reads the file that the test gives it
	}
	word, text, _ := strings.Cut(string(content), " ")
	if word == "hang" {
		time.Sleep(time.Minute)
	}
	status, _ := strconv.Atoi(word)
	fmt.Fprint(os.Stderr, text)
	os.Exit(status)
}

func TestWhatCountsAsTheFailure(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short") // which also runs where a program cannot start another
	}
	self, err := os.Executable()
	testenv.Check(t, err)
	const hangs = 3 * time.Second
	for name, c := range map[string]struct {
		command Command
		// runs has what the mock does in each run, after + if that must count.
		runs []string
	}{
		"any status":     {Command{Args: []string{"--input={}"}}, []string{"+3", "+4", "0"}},
		"standard input": {Command{}, []string{"+3", "0"}},
		"same status":    {Command{SameStatus: true}, []string{"+3", "4", "+3"}},
		"text":           {Command{Text: "panic"}, []string{"+3 a panic!", "3 other", "0 panic", "+4 panic"}},
		"text alone":     {Command{Text: "wrong"}, []string{"+0 wrong", "0 right", "1"}},
		"no failure":     {Command{}, []string{"0"}},
		"a new hang":     {Command{Timeout: hangs}, []string{"+3", "hang"}},
		"a hang":         {Command{Timeout: hangs}, []string{"+hang", "3"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.command.Args = append([]string{self, "mock"}, c.command.Args...)
			if c.command.Timeout == 0 {
				c.command.Timeout = time.Minute
			}
			for _, run := range c.runs {
				content, want := strings.CutPrefix(run, "+")
				// A shell would split this name, and expand it.
				if got, err := c.command.Fails(t.Context(), testenv.Write(t, "a $b.rdb", []byte(content))); got != want || err != nil {
					t.Errorf("%q gives %t, %v", run, got, err)
				}
			}
		})
	}
}

func TestATextAcrossWrites(t *testing.T) {
	f := finder{text: []byte("panic")}
	for _, piece := range []string{"a long start, p", "an", "ic", "!"} {
		_, _ = f.Write([]byte(piece))
	}
	if !f.found || len(f.tail) > len(f.text) {
		t.Errorf("%+v", f)
	}
}
