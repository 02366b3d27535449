package console

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const redrawEvery = 250 * time.Millisecond

// Progress has a bar show done out of total bytes until Finish. total is 0 if
// it is not known. Nothing is drawn unless standard error is a terminal.
//
// Less done, or another total, starts a new pass with its own rate.
func (c *Console) Progress(done, total int64) {
	doneBefore, totalBefore := c.done.Swap(done), c.total.Swap(total)
	if done < doneBefore || total != totalBefore || c.started.Load() == nil {
		c.started.Store(new(time.Now()))
	}
	c.startBar.Do(func() { c.stopBar = c.drawBar() })
}

func (c *Console) drawBar() (stop func()) {
	fd, isTerminal := descriptor(c.stderr)
	if !isTerminal || c.Quiet {
		return func() {}
	}
	ticker, stopped := time.NewTicker(redrawEvery), make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for {
			select {
			case <-stopped:
				return
			case <-ticker.C:
				columns, _, err := term.GetSize(fd)
				if err != nil || columns == 0 {
					columns = 80
				}
				c.showBar(Fit(c.progressLine(), columns-1))
			}
		}
	})
	return func() {
		ticker.Stop()
		close(stopped)
		drawing.Wait()
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.hideBar()
	}
}

func (c *Console) progressLine() string {
	const width = 24
	done, total, elapsed := c.done.Load(), c.total.Load(), max(time.Since(*c.started.Load()), redrawEvery)
	rate := float64(done) / elapsed.Seconds()
	line := fmt.Sprintf("%s  %s/s", Bytes(uint64(done)), Bytes(uint64(rate)))
	if total <= 0 || done <= 0 {
		return line
	}
	done = min(done, total)
	filled, left := int(width*done/total), time.Duration(float64(total-done)/rate*float64(time.Second))
	return fmt.Sprintf("[%s%s] %3d%%  %s  %s left", strings.Repeat("#", filled), strings.Repeat(".", width-filled), 100*done/total, line, left.Round(time.Second))
}

const clearLine = "\r\x1b[K"

func (c *Console) showBar(line string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if !c.midLine {
		_, _ = io.WriteString(c.stderr, clearLine+line) // progress is not worth failing for
		c.barShown = true
	}
}

// hideBar needs the mutex.
func (c *Console) hideBar() {
	if c.barShown {
		_, _ = io.WriteString(c.stderr, clearLine) // as above
		c.barShown = false
	}
}
