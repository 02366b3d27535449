package jsonl

import (
	"cmp"
	"errors"
	"io"
	"sync"

	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

// A pipeline imports chunks on several cores.
//
// Workers encode chunks ahead of their turn, each as if it began and ended
// between two records. The main importer takes a worker's result if it has itself
// come to the start of that chunk between two records, and the worker met no
// trouble of any kind. Otherwise it reads the chunk itself. So it alone reports
// errors, and neither they nor the output depend on the number of workers.
type pipeline struct {
	main   *importer
	losses *loss.Tally
	input  chunker
	// drafts is a ring. The main importer is in the one at current, and the
	// others are the chunks after it, as far as there are any.
	drafts  []*draft
	current int
	ended   bool
	work    chan *draft
}

// A draft is a chunk and what a worker has made of it.
type draft struct {
	chunk
	importer *importer
	losses   loss.Tally
	// atTurn lets the importer's encoder pass its bytes on.
	atTurn bool
	// tried is set if a worker has got the chunk, and will send its error to done.
	tried bool
	done  chan error
}

// errAhead stops a worker at what has to be done in order.
var errAhead = errors.New("the chunk is ahead of its turn")

const (
	// chunkSize is small enough for a core's cache.
	chunkSize = 256 << 10
	// maxChunkSizes is how many times as large a chunk may grow for one record. A
	// longer record is streamed by the main importer.
	maxChunkSizes = 12
	maxDrafts     = 32
)

func newPipeline(r io.Reader, out *encode.Encoder, options ImportOptions) *pipeline {
	p := &pipeline{main: newImporter(out), losses: options.Losses, drafts: make([]*draft, 1)}
	if options.Workers > 1 {
		p.drafts = make([]*draft, min(2*options.Workers+2, maxDrafts))
		p.work = make(chan *draft, len(p.drafts))
	}
	for i := range p.drafts {
		p.drafts[i] = &draft{done: make(chan error, 1)}
	}
	size := cmp.Or(options.chunkSize, chunkSize)
	p.input = chunker{r: r, size: size, maxSize: maxChunkSizes * size}
	p.main.text.next = func() *chunk {
		d := p.advance()
		d.discard()
		return &d.chunk
	}
	return p
}

func (p *pipeline) run(workers int) error {
	var running sync.WaitGroup
	if p.work != nil {
		for range min(workers, len(p.drafts)) {
			running.Go(func() {
				for d := range p.work {
					d.importer.text.moveTo(&d.chunk)
					d.done <- d.importer.readChunk()
				}
			})
		}
		defer p.stop(&running)
	}
	for _, d := range p.drafts[1:] {
		p.refill(d)
	}
	for {
		d := p.advance()
		p.main.text.moveTo(&d.chunk)
		if err := p.take(d); err != nil {
			return err
		}
		if p.main.text.err != nil {
			return nil // it is io.EOF, since readChunk reports any other
		}
	}
}

func (p *pipeline) stop(running *sync.WaitGroup) {
	close(p.work)
	running.Wait()
	for _, d := range p.drafts {
		if d.importer != nil {
			d.importer.out.Abandon()
		}
	}
}

// advance lets go of the current draft and returns the next.
func (p *pipeline) advance() *draft {
	p.refill(p.drafts[p.current])
	p.current = (p.current + 1) % len(p.drafts)
	return p.drafts[p.current]
}

func (p *pipeline) refill(d *draft) {
	if p.ended {
		return
	}
	p.input.fill(&d.chunk)
	p.ended = d.err != nil
	if p.work == nil || d.ragged || p.ended {
		return
	}
	if d.importer == nil {
		d.importer = newImporter(p.main.out.Fork(d.wait, d.losses.Add))
		d.importer.text.next = func() *chunk { return &chunk{err: errAhead} }
	}
	d.tried, d.atTurn = true, false
	p.work <- d
}

// take imports the chunk at whose start the main importer is.
func (p *pipeline) take(d *draft) error {
	if !d.tried {
		return p.main.readChunk()
	}
	d.tried = false
	if <-d.done != nil {
		d.reset()
		return p.main.readChunk()
	}
	d.atTurn = true
	p.losses.Take(&d.losses)
	p.main.counts.take(&d.importer.counts)
	return d.importer.out.Flush()
}

func (d *draft) wait() error {
	if !d.atTurn {
		return errAhead
	}
	return nil
}

// discard drops what a worker has made of a chunk that a record runs into.
func (d *draft) discard() {
	if d.tried {
		_ = <-d.done //nolint:staticcheck // its error is about bytes that are read again
		d.reset()
	}
}

func (d *draft) reset() {
	d.importer.out.Abandon()
	d.importer, d.losses, d.tried = nil, loss.Tally{}, false
}
