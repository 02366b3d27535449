package check

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A worker gathers what it finds in one run of records, for Commit.
type worker struct {
	pass *pass
	lane *dedup.Lane
	// The worker judges each encoding, and the module of a run of keys, once.
	judged     [256]bool
	lastModule format.ModuleID

	keyCount  uint64
	remarks   []remark
	libraries []Finding
	// digests are those of the keys for the finder. Each has a label in labels,
	// which ends at the same index of labelEnds.
	digests   []dedup.Digest
	labels    []byte
	labelEnds []int
	_         parallel.Padding
}

func (p *pass) newWorker(*parallel.Turn) parallel.Worker {
	w := &worker{pass: p}
	if p.screen != nil {
		w.lane = p.screen.NewLane()
	}
	return w
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		w.remark(w.pass.judge.other(r))
		if r.Type == format.TypeFunction {
			w.libraries = append(w.libraries, findingAt(r, ClassDuplicate, fmt.Sprintf("duplicate function library %q", r.Name)))
		}
		return nil
	}
	if r.Type == format.TypeModule {
		w.remark(w.pass.judge.vectorSet(r, d))
	}
	if err := d.Skip(); err != nil {
		return err
	}
	if !w.judged[r.Encoding] || r.Type == format.TypeModule || r.Metadata != nil || d.Traits() != 0 || d.Duplicate() != "" {
		w.lookCloser(r, d)
	}
	if d.Empty() {
		return nil
	}
	w.keyCount++
	if w.lane != nil {
		w.lane.Add(dedup.Key(r.DB, r.Key))
	} else if w.pass.finder != nil {
		w.keepKey(r)
	}
	return nil
}

func (w *worker) remark(remarks []remark) { w.remarks = append(w.remarks, remarks...) }

func (w *worker) lookCloser(r *format.Record, d *decode.Decoder) {
	j := w.pass.judge
	if !w.judged[r.Encoding] {
		w.judged[r.Encoding] = true
		w.remark(j.encoding(r))
	}
	if r.Type == format.TypeModule && (r.Module != w.lastModule || r.Module == 0) {
		w.lastModule = r.Module
		w.remark(j.module(r, r.Module.Name()))
	}
	if r.Metadata != nil {
		w.remark(j.metadata(r))
	}
	w.remark(j.traits(r, d.Traits()))
	if cause := d.Duplicate(); cause != "" {
		w.remarks = append(w.remarks, remark{Finding: findingAt(r, ClassDuplicate, cause)})
	}
}

// keepKey sets a key aside for the finder. Its label is the offset and the
// database, as varints, and the name.
func (w *worker) keepKey(r *format.Record) {
	digest := dedup.Key(r.DB, r.Key)
	if w.pass.suspects != nil && !w.pass.suspects.Has(digest) {
		return
	}
	w.labels = binary.AppendUvarint(binary.AppendUvarint(w.labels, uint64(r.Offset)), uint64(r.DB))
	w.labels = append(w.labels, r.Key...)
	w.digests, w.labelEnds = append(w.digests, digest), append(w.labelEnds, len(w.labels))
}

func duplicateKey(label []byte) Finding {
	offset, offsetSize := binary.Uvarint(label)
	db, dbSize := binary.Uvarint(label[offsetSize:])
	key := bytes.Clone(label[offsetSize+dbSize:])
	return Finding{Class: ClassDuplicate, Offset: int64(offset), DB: int(db), Key: key, HasKey: true, Cause: "duplicate key"}
}

func (w *worker) Commit() error {
	const stride = 64 // about as many cache lines as stay close while they are used
	p, labelStart := w.pass, 0
	for i, digest := range w.digests {
		if i%stride == 0 {
			p.noise += p.finder.Warm(w.digests[i:min(i+stride, len(w.digests))])
		}
		label := w.labels[labelStart:w.labelEnds[i]]
		if p.finder.Add(digest, label) {
			w.remarks = append(w.remarks, remark{Finding: duplicateKey(label)})
		}
		labelStart = w.labelEnds[i]
	}
	for _, library := range w.libraries {
		if p.libraries[library.Cause] {
			w.remarks = append(w.remarks, remark{Finding: library})
		}
		p.libraries[library.Cause] = true
	}
	slices.SortStableFunc(w.remarks, func(a, b remark) int { return cmp.Compare(a.Offset, b.Offset) })
	p.report(w.remarks)
	p.result.Keys += w.keyCount
	w.keyCount, w.remarks, w.libraries = 0, w.remarks[:0], w.libraries[:0]
	w.digests, w.labels, w.labelEnds = w.digests[:0], w.labels[:0], w.labelEnds[:0]
	return nil
}
