package aof

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// settleBase replaces a damaged base. It returns the commands that it then finds
// behind it in the same file.
func (m *mender) settleBase(mendBase func(*io.SectionReader, io.Writer) error) (found []part, err error) {
	fault := m.baseErr
	if fault == nil {
		err = m.scanBase(nil)
		fault = rdberr.As(err)
	}
	if fault == nil {
		return nil, err
	}
	plain, _, err := m.unwrapped(m.base)
	if err != nil {
		return nil, err
	}
	end := plain.size
	if i := slices.IndexFunc(m.parts, func(p part) bool { return p.file == m.base }); i >= 0 {
		end = m.parts[i].from
	} else if start, isWhole := m.findCommands(plain); start > 0 {
		end, found = start, []part{{file: plain, from: start, plain: true}}
		if !isWhole {
			m.addGap(Gap{File: plain.name, Offset: start, Cause: "the first commands after its snapshot may be missing"}, false)
			m.pending.hasRoomForSelect, m.pending.startsLog = true, true
		}
	} else if !m.isAOF {
		return nil, nil
	}
	saved := m.newSpool()
	if err := mendBase(io.NewSectionReader(plain.at, 0, end), saved); rdberr.As(err) != nil {
		m.base = nil
		m.addGap(Gap{File: plain.name, Cause: "nothing can be saved of it: " + rdberr.As(err).Reason}, false)
		return found, nil //nolint:nilerr // the fault is reported as a gap
	} else if err != nil {
		return nil, err
	}
	m.base = &file{plain.name, saved, saved.Len()}
	if !errors.Is(fault, format.ErrChecksum) { // with only that fault, each key is there
		m.baseKeys = keyspace.Names{}
	}
	return found, m.scanBase(m.baseKeys)
}

// scanBase validates the base as a replay would. It notes the databases, and adds
// the keys to names unless that is nil.
func (m *mender) scanBase(names keyspace.Names) error {
	clear(m.baseDatabases)
	return m.readBase(nil, func(d *decode.Decoder) error {
		d.SetStrictness(decode.Passing)
		return eachRecord(d, func(r *format.Record) error {
			if !r.Type.IsKey() {
				return nil
			}
			m.baseDatabases[r.DB] = true
			if names != nil {
				names.Add(r.DB, r.Key)
			}
			return nil
		})
	})
}

// findCommands returns where the log goes on behind a damaged snapshot, or 0.
// isWhole says that this is its very start: a server logs SELECT first, perhaps
// after a timestamp or MULTI, and right behind the snapshot's trailer.
func (m *mender) findCommands(f *file) (start int64, isWhole bool) {
	const trailerSize = 1 + wire.ChecksumSize
	for at, s := m.resume(f, wire.HeaderSize, true); at < f.size; at, s = m.resume(f, s.stop, true) {
		var around [trailerSize + 64]byte
		n, _ := f.at.ReadAt(around[:], at-trailerSize) // what cannot be read does not match
		selects := bytes.Contains(around[:n], []byte("\r\nSELECT\r\n"))
		afterZeros := bytes.Count(around[:trailerSize], []byte{0}) == trailerSize
		switch {
		case selects && around[0] == format.OpEOF.Code():
			return at, true
		case selects && afterZeros, m.expectsLog && (s.stop == f.size || s.isCut):
			return at, false
		}
	}
	return 0, false
}
