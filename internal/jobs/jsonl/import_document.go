package jsonl

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	documentModule = "ReJSON-RL"
	// documentID is version 3 of that type, which RedisJSON 2 and later and
	// valkey-json load. Its data is the document's text.
	documentID format.ModuleID = 0x45E25238DF912C03
	// maxDocumentDepth is how deep those modules let a document be by default.
	maxDocumentDepth = 128
)

// documentOf returns the text that a "json" member gives: in a string, as export
// writes it, or as the JSON itself.
func documentOf(v jsontext.Value) ([]byte, error) {
	if v.Kind() == '"' {
		return decodeBytes(nil, v)
	}
	document := v.Clone()
	err := document.Compact()
	return document, err
}

// writeDocument writes a key of RedisJSON that is given only as "json".
func (im *importer) writeDocument() error {
	r := &im.record
	if r.module != "" && r.module != documentModule {
		return fmt.Errorf(`the record has no "value", and "json" can stand for it only in the module %s`, documentModule)
	}
	if err := validateDocument(r.document); err != nil {
		return err
	}
	payload := wire.AppendLength(wire.AppendLength(im.value[:0], uint64(documentID)), wire.ModuleString)
	im.value = wire.AppendLength(append(wire.AppendLength(payload, uint64(len(r.document))), r.document...), wire.ModuleEnd)
	r.Type, r.Encoding, r.Module = format.TypeModule, format.EncodingModule, documentID
	if err := im.out.WriteRecord(&r.Record); err != nil {
		return err
	}
	return im.out.WriteElement(&format.Element{Value: format.Bytes(im.value)})
}

// validateDocument refuses what would keep the server from starting.
func validateDocument(text []byte) error {
	in := jsontext.NewDecoder(bytes.NewBuffer(text))
	for {
		if _, err := in.ReadToken(); err != nil {
			return fmt.Errorf(`"json" holds no valid document: %s`, err.Error()) // not wrapped: it is no fault of the record's syntax
		}
		if in.StackDepth() > maxDocumentDepth {
			return fmt.Errorf(`"json" is nested more than %d levels deep`, maxDocumentDepth)
		}
		if in.StackDepth() == 0 {
			break
		}
	}
	if _, err := in.ReadToken(); err != io.EOF {
		return errors.New(`"json" has more text after its document`)
	}
	return nil
}
