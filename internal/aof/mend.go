package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A mender cuts a damaged AOF into intact parts with gaps between them.
type mender struct {
	*Input
	Damage
	// intact has the parts so far, and pending the gap before the next one.
	intact  []part
	pending *gap
	// commands counts the intact commands, and selected has the databases they name.
	commands int64
	selected map[int]bool
	// baseKeys has the keys that were saved from a base that has lost others.
	baseKeys keyspace.Names
}

// Mend replays all that is intact and certain in an AOF. mendBase is given a
// damaged base, and writes a snapshot of what it can save. The Replay is nil if
// the input is no AOF.
func (in *Input) Mend(mendBase func(base *io.SectionReader, w io.Writer) error) (*Replay, *Damage, error) {
	if in.options.Log.BaseOnly && !in.IsReplayed() && in.folder == nil || !in.isAOF && in.baseErr == nil {
		return nil, nil, nil
	}
	m := &mender{Input: in, Damage: Damage{Gaps: []Gap{}}, selected: map[int]bool{}}
	files, err := m.chooseFiles()
	if err != nil {
		return nil, nil, err
	}
	if in.base != nil {
		found, err := m.settleBase(mendBase)
		if err != nil || !in.isAOF && found == nil {
			return nil, nil, err
		}
		files = slices.Concat(found, files)
	}
	for _, p := range files {
		if err := m.addFile(p); err != nil {
			return nil, nil, err
		}
	}
	mended := *in
	mended.parts, mended.baseErr, mended.closers = m.intact, nil, nil
	if in.folder != nil {
		mended.folder = &container.AOF{ManifestName: "mended"}
	}
	r := &Replay{in: &mended, pass: m.proven(&mended), salvaging: true}
	err = r.run()
	in.closers = append(in.closers, mended.closers...)
	for _, l := range r.Losses {
		m.Unapplied = append(m.Unapplied, l.String())
	}
	return r, &m.Damage, err
}

// chooseFiles returns the files of commands in order. A missing one has no bytes.
func (m *mender) chooseFiles() ([]part, error) {
	folder := m.folder
	if folder == nil {
		return m.parts, nil
	}
	base, names := folder.Base, slices.Clone(folder.Incremental)
	if !m.options.Log.BaseOnly {
		base, names = m.addStrays(base, names)
	}
	if base == "" && (folder.ManifestName == "" || folder.ManifestErr != nil) {
		m.addGap(Gap{File: "the base file", Cause: "it is missing"}, false)
	}
	m.base, m.baseErr, m.parts = nil, nil, nil
	if m.options.Log.BaseOnly {
		names = nil
	}
	for _, name := range slices.Concat([]string{base}, names) {
		if name == "" {
			continue
		}
		f, err := m.openFile(folder.Path(name))
		switch {
		case rdberr.As(folder.Missing(name, err)) != nil:
			m.parts, err = append(m.parts, part{file: &file{name: name}}), nil
		case err == nil && name == base:
			err = m.addBase(f)
		default:
			m.parts = append(m.parts, part{file: f})
		}
		if err != nil {
			return nil, err
		}
	}
	return m.parts, nil
}

// addStrays takes in the files that the manifest should have listed.
func (m *mender) addStrays(base string, names []string) (string, []string) {
	folder := m.folder
	if folder.ManifestErr != nil {
		m.assume("the manifest %q is of no use (%s), so the files are found by their names", folder.ManifestName, folder.ManifestErr.Reason)
	} else if folder.ManifestName == "" {
		m.assume("the manifest, which is missing, listed the newest base and the files after it")
	}
	for _, stray := range folder.Strays {
		m.assume("%q belongs to the AOF, although no manifest lists it", stray.Name)
		if stray.IsBase { // a rewrite ended while the folder was being copied
			base = stray.Name
			names = slices.DeleteFunc(names, func(name string) bool {
				p, ok := container.ParsePartName(name)
				return !ok || p.Seq < stray.Seq
			})
			continue
		}
		before, _ := container.ParsePartName(base)
		before.Seq--
		if len(names) > 0 {
			before, _ = container.ParsePartName(names[len(names)-1])
		}
		if stray.Seq <= before.Seq {
			continue
		}
		// A failed rewrite also uses up a number, so only a hole between two files is sure.
		if len(names) > 0 && before.Name != "" && stray.Seq > before.Seq+1 {
			names = append(names, fmt.Sprintf("the incremental file number %d", before.Seq+1))
		}
		names = append(names, stray.Name)
	}
	return base, names
}

func (m *mender) assume(text string, args ...any) {
	m.Assumptions = append(m.Assumptions, fmt.Sprintf(text, args...))
}

// settleBase replaces a damaged base. It returns the commands that it then finds
// behind it in the same file.
func (m *mender) settleBase(mendBase func(*io.SectionReader, io.Writer) error) (found []part, err error) {
	fault := m.baseErr
	if fault == nil {
		err = m.scanBase(func(*format.Record) {})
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
	} else if start := m.findCommands(plain); start > 0 {
		end, found = start, []part{{file: plain, from: start, plain: true}}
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
	if errors.Is(fault, format.ErrChecksum) { // so each key is there
		return found, nil
	}
	m.baseKeys = keyspace.Names{}
	return found, m.scanBase(func(r *format.Record) { m.baseKeys.Add(r.DB, r.Key) })
}

// scanBase validates the base as a replay would, and shows visit its keys.
func (m *mender) scanBase(visit func(*format.Record)) error {
	return m.readBase(nil, func(d *decode.Decoder) error {
		d.SetStrictness(decode.Passing)
		return eachRecord(d, func(r *format.Record) error {
			if r.Type.IsKey() {
				visit(r)
			}
			return nil
		})
	})
}

// findCommands returns where the log starts behind a damaged snapshot, or 0. A
// server starts it with SELECT, perhaps after a timestamp or MULTI.
func (m *mender) findCommands(f *file) int64 {
	const trailerSize = 1 + wire.ChecksumSize
	for at := m.resume(f, wire.HeaderSize, true); at < f.size; at = m.resume(f, at+1, true) {
		var around [trailerSize + 64]byte
		n, _ := f.at.ReadAt(around[:], at-trailerSize) // what cannot be read does not match
		afterEnd := around[0] == format.OpEOF.Code() || bytes.Count(around[:trailerSize], []byte{0}) == trailerSize
		if afterEnd && bytes.Contains(around[:n], []byte("\r\nSELECT\r\n")) {
			return at
		}
	}
	return 0
}

// unwrapped returns a file's content, as far as its compression is intact.
func (m *mender) unwrapped(f *file) (plain *file, fault *format.Error, err error) {
	plain = &file{f.name, f.at, 0}
	stream, err := m.unwrap(f.reader(), m.options.silent)
	if err == nil {
		defer stream.Close()
		plain = f
		if len(stream.Layers) > 0 {
			plain, err = m.keep(f.name, stream)
		}
	}
	if fault := rdberr.As(err); fault != nil {
		return plain, fault, nil
	}
	return plain, nil, err
}

// proven returns the passes of a replay that leave out what a gap puts in doubt.
func (m *mender) proven(mended *Input) func(container.Progress, func(*keyspace.Command) error) (outcome, error) {
	oneDB := len(m.selected) <= 1
	if oneDB && slices.ContainsFunc(m.intact, func(p part) bool { return p.gap != nil && p.from > 0 && p.gap.hasRoomForSelect && !p.gap.showsSelect }) {
		m.assume("the lost bytes held no SELECT, as the rest of the log keeps to one database")
	}
	return func(progress container.Progress, visit func(*keyspace.Command) error) (outcome, error) {
		m.Applied, m.Unproven, m.StaleKeys = 0, 0, nil
		proof, current, knowsDB := keyspace.NewProof(m.baseKeys), -1, true
		return mended.each(progress, func(c *keyspace.Command) error {
			for ; current < c.File; current++ {
				p := mended.parts[current+1]
				if p.gap != nil {
					proof.Forget()
				}
				knowsDB = p.from == 0 || knowsDB && (p.gap == nil || !p.gap.showsSelect && (oneDB || !p.gap.hasRoomForSelect))
			}
			knowsDB = knowsDB || c.Spec.Name == "SELECT"
			if certain := proof.Admit(c, knowsDB); certain != nil {
				m.Applied++
				return visit(certain)
			}
			m.Unproven++
			for key := range c.Keys() {
				const mostStaleKeys = 10
				if len(m.StaleKeys) < mostStaleKeys && !slices.Contains(m.StaleKeys, quoteKey(c.DB, key)) {
					m.StaleKeys = append(m.StaleKeys, quoteKey(c.DB, key))
				}
			}
			return nil
		})
	}
}
