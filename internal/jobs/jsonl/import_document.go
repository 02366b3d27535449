package jsonl

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/redisjson"
)

const documentModule = redisjson.TypeName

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
	im.value = redisjson.AppendValue(im.value[:0], r.document)
	r.Type, r.Encoding, r.Module = format.TypeModule, format.EncodingModule, redisjson.TextID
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
		if in.StackDepth() > redisjson.MaxDepth {
			return fmt.Errorf(`"json" is nested more than %d levels deep`, redisjson.MaxDepth)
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
