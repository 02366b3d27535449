// Package dbselect puts SELECT into an output that several workers write, so
// that the bytes are those that one worker would have written.
//
// Each worker gathers a run of records. It knows when the database changes
// within its run, but not which one the run before ends in. So it leaves out the
// SELECT of its first key, and that is spliced in, if it is needed, when the
// run's turn has come.
package dbselect

// An AppendFunc appends a SELECT in the form of the output.
type AppendFunc func(dst []byte, db int) []byte

// A State is the database that an output has selected. The zero State has none.
type State struct {
	db       int
	selected bool
}

// Select appends to buf the SELECT that a key of database db needs, if any.
func (s *State) Select(buf []byte, db int, appendSelect AppendFunc) []byte {
	if s.selected && s.db == db {
		return buf
	}
	*s = State{db, true}
	return appendSelect(buf, db)
}

// A Run is the state of one worker's records. The zero Run is at their start.
type Run struct {
	state State
	// first is the database of the run's first key until that is spliced, and
	// firstAt is where the key starts in the worker's buffer.
	first   State
	firstAt int
}

// Select is like [State.Select], but only marks the place of the run's first key.
func (r *Run) Select(buf []byte, db int, appendSelect AppendFunc) []byte {
	if r.state.selected {
		return r.state.Select(buf, db, appendSelect)
	}
	r.state, r.first, r.firstAt = State{db, true}, State{db, true}, len(buf)
	return buf
}

// Splice gives buf to write, with the SELECT that output lacks, and brings output
// up to date. It must be the worker's turn. The run may go on in an emptied
// buffer; once it has ended, set the Run to zero.
func (r *Run) Splice(buf []byte, output *State, appendSelect AppendFunc, write func([]byte) error) error {
	if r.first.selected && r.first != *output {
		if err := write(appendSelect(buf[:r.firstAt:r.firstAt], r.first.db)); err != nil {
			return err
		}
		buf = buf[r.firstAt:]
	}
	r.first = State{}
	if r.state.selected {
		*output = r.state
	}
	return write(buf)
}
