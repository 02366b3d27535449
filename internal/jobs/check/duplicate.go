package check

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// DuplicateMember reads a value to its end, and says which member, field or
// index is the first duplicate, or gives "". It resets members and uses it.
func DuplicateMember(r *format.Record, d *decode.Decoder, members *dedup.Set) (cause string, err error) {
	// The order of an intset and of a template's fields has been validated.
	if _, unique := dedup.Identity(r.Type, &format.Element{}); !unique || r.Encoding == format.EncodingSetIntset {
		return "", d.Skip()
	}
	members.Reset()
	for {
		e, err := d.NextElement()
		if err == io.EOF {
			return "", nil
		} else if err != nil {
			return "", err
		}
		if identity, unique := dedup.Identity(r.Type, e); unique && !members.Add(dedup.Member(identity)) {
			cause = dedup.Twice(r.Type, identity)
			return cause, d.Skip()
		}
	}
}
