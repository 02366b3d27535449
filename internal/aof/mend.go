package aof

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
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
	baseKeys      keyspace.Names
	baseDatabases map[int]bool
}

// Mend replays all that is intact and certain in an AOF. mendBase is given a
// damaged base, and writes a snapshot of what it can save. The Replay is nil if
// the input is no AOF.
func (in *Input) Mend(mendBase func(base *io.SectionReader, w io.Writer) error) (*Replay, *Damage, error) {
	if in.options.Log.BaseOnly && !in.IsReplayed() && in.folder == nil || !in.isAOF && in.baseErr == nil {
		return nil, nil, nil
	}
	m := &mender{Input: in, selected: map[int]bool{}, baseDatabases: map[int]bool{}}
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

func (m *mender) assume(text string, args ...any) {
	if assumption := fmt.Sprintf(text, args...); !slices.Contains(m.Assumptions, assumption) {
		m.Assumptions = append(m.Assumptions, assumption)
	}
}

// settleDatabases decides for each gap within a file whether the commands behind
// it can be given a database.
func (m *mender) settleDatabases() {
	used := maps.Clone(m.selected)
	maps.Copy(used, m.baseDatabases)
	for _, p := range m.intact {
		switch g := p.gap; {
		case g == nil || p.from == 0 || !g.hasRoomForSelect && !g.hidesDB:
		case g.startsLog && len(used) <= 1 && (len(used) == 1 || !g.hidesDB):
			for db := range used {
				g.assumedDB = db
			}
			g.hidesDB = false
			m.assume("the lost bytes at the start of a log selected database %d, as the rest of the AOF has no other", g.assumedDB)
		case g.startsLog || g.hidesDB || len(m.selected) > 1:
			g.hidesDB = true
		default:
			m.assume("the lost bytes held no SELECT, as the rest of the log keeps to one database")
		}
	}
}

// proven returns the passes of a replay that leave out what a gap puts in doubt.
func (m *mender) proven(mended *Input) func(container.Progress, func(*keyspace.Command) error) (outcome, error) {
	m.settleDatabases()
	return func(progress container.Progress, visit func(*keyspace.Command) error) (outcome, error) {
		m.Applied, m.Unproven, m.StaleKeys = 0, 0, nil
		proof, current, knowsDB := keyspace.NewProof(m.baseKeys), -1, true
		return mended.each(progress, func(c *keyspace.Command) error {
			for ; current < c.File; current++ {
				p := mended.parts[current+1]
				if p.gap != nil {
					proof.Forget()
				}
				knowsDB = p.from == 0 || knowsDB && (p.gap == nil || !p.gap.hidesDB)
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
