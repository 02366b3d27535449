package load

import (
	"fmt"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
)

// A volume sums the commands that a pass has made.
type volume struct {
	bytes int64
	// restores counts the keys that go by RESTORE, and restored names one of them.
	restores uint64
	restored string
}

func (v *volume) count(p *resp.Piece) {
	v.bytes += int64(len(p.Commands))
	if verb, _ := cutArgument(p.Commands); string(verb) == "RESTORE" {
		v.restores++
		if v.restored == "" {
			v.restored = keyName(p.Record.DB, p.Record.Key)
		}
	}
}

func (v *volume) add(other volume) {
	*v = volume{v.bytes + other.bytes, v.restores + other.restores, max(v.restored, other.restored)}
}

// tryRestore falls back to other commands if the server forbids RESTORE, as it does
// for users without @dangerous. It fails if some value has no other way.
func (j *job) tryRestore(p *plan) error {
	if p.restores == 0 && !j.restoring { // which publish may also use
		return nil
	}
	if allowed, err := j.allowsRestore(); err != nil || allowed {
		return err
	}
	hasChoice := j.restoring
	j.restoring = false
	if hasChoice && p.restores > 0 {
		p.volume = volume{}
		for _, in := range j.inputs {
			err := j.convert(in.Silent(), j.selection.Again, new(loss.Tally), func() sink { return &volumeSink{all: &p.volume} })
			if err != nil {
				return err
			}
		}
	}
	if p.restores > 0 {
		return &RefusedError{fmt.Sprintf("the server does not allow RESTORE, and no other command can rebuild %d of the %d keys (such as %s); load as a user who may run it, or filter those keys out",
			p.restores, p.keys, p.restored)}
	}
	j.group.Notef(format.NoteJob, "the server does not allow RESTORE, so values go as ordinary commands, which is slower")
	return nil
}

// allowsRestore sends an empty payload, which makes no key.
func (j *job) allowsRestore() (bool, error) {
	name := []byte("rdbzl-probe")
	probe := &request{slot: j.to.slotOf(name), commands: []command{{"RESTORE", name, 0, ""}}}
	j.to.exchange(j.ctx, []*request{probe}, 0)
	answer := strings.ToLower(refusal(probe.err))
	if probe.err != nil && answer == "" {
		return false, j.to.explain(probe.node, probe.err)
	}
	forbidden := strings.Contains(answer, "unknown command") || code(probe.err) == "NOPERM" && strings.Contains(answer, "'restore'")
	return !forbidden, nil
}

// A volumeSink only sums the commands.
type volumeSink struct {
	own volume
	all *volume
}

func (s *volumeSink) piece(p *resp.Piece, _ int64) error {
	if p.Record.Type.IsKey() {
		s.own.count(p)
	}
	return nil
}

func (s *volumeSink) expiredKey() {}

func (s *volumeSink) finish() error {
	s.all.add(s.own)
	return nil
}
