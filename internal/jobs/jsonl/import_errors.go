package jsonl

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A failedExportError is the error record of an export that has failed.
type failedExportError struct{ reason []byte }

func failedExport(v jsontext.Value) error {
	reason, _ := literal(nil, v)
	return &failedExportError{reason}
}

func (e *failedExportError) Error() string {
	if len(e.reason) == 0 {
		return "the records are incomplete, since the export that wrote them failed"
	}
	return fmt.Sprintf("the records are incomplete; this line says: %.400s", e.reason)
}

// locate explains an error of the general parser, and says where it arose.
func (im *importer) locate(err error) error {
	if im.lines.failure != nil && rdberr.As(im.lines.failure) == nil {
		return im.lines.failure
	}
	offset := im.top.InputOffset()
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	semantic, isSemantic := errors.AsType[*json.SemanticError](err)
	failed, isFailed := errors.AsType[*failedExportError](err)
	switch {
	case rdberr.As(err) != nil:
		if errors.Is(err, im.lines.failure) {
			offset = im.lines.read
		}
	case errors.Is(err, im.out.Err()):
	case isFailed:
		err = rdberr.New(format.ErrTruncated, "%v", failed)
	case errors.Is(err, io.ErrUnexpectedEOF):
		err, offset = rdberr.New(format.ErrTruncated, "the input ends in the middle of the JSON"), max(im.lines.read-1, offset)
	case isSyntax && !isSemantic:
		reason := fmt.Sprintf("this is not valid JSON: %v", syntax.Err)
		if strings.Contains(reason, "UTF-8") {
			reason += "; save the file as UTF-8, and write other bytes as base64:"
		}
		err, offset = rdberr.New(format.ErrCorrupt, "%s", reason), max(syntax.ByteOffset, offset)
	case isSemantic:
		err = rdberr.New(format.ErrInvalid, "at %.80q: %v", semantic.JSONPointer, cmp.Or(semantic.Err, fmt.Errorf("%s is out of place", describe(semantic.JSONKind))))
	default:
		err = rdberr.New(format.ErrInvalid, "%v", err)
	}
	return im.onLine(err, im.lines.lineAt(offset))
}

// onLine adds the line and the key to a fault in the current record.
func (im *importer) onLine(err error, line int) error {
	fault := rdberr.As(err)
	if _, isDuplicate := errors.AsType[*keyset.Duplicate](err); isDuplicate || fault == nil {
		return err
	}
	place := fmt.Sprintf("line %d", line)
	if im.firstLine != 0 && im.firstLine != line {
		place += fmt.Sprintf(", in the record that starts on line %d", im.firstLine)
	}
	located := rdberr.New(fault.Class, "%s: %s", place, fault.Reason)
	if im.record.hasKey {
		return rdberr.WithKey(located, im.record.DB, im.record.Key)
	}
	return located
}
