package jsonl

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A record is what the members of one object have said so far.
type record struct {
	format.Record
	names  []string
	hasKey bool
	// held is the value, unless it was written as it was read.
	held    jsontext.Value
	written bool

	document    []byte
	hasDocument bool
	module      string
	hasEncoding bool
	failed      bool
}

func (r *record) set(name string, v jsontext.Value) (err error) {
	var n uint64
	if v.Kind() == 'n' && name != "key" {
		return nil
	}
	switch name {
	case "value":
		r.held = v.Clone()
	case "key":
		r.Key, err = decodeBytes(nil, v)
		r.hasKey = err == nil
	case "type":
		return r.setType(v)
	case "db":
		n, err = parseUnsigned(v, math.MaxInt32)
		r.DB = int(n)
	case "expire_ms":
		r.ExpireMS, err = parseExpiry(v)
		r.HasExpiry = true
	case "idle_seconds":
		r.IdleSeconds, err = parseUnsigned(v, math.MaxUint64)
		r.HasIdle = true
	case "frequency":
		n, err = parseUnsigned(v, math.MaxUint8)
		r.Frequency, r.HasFrequency = uint8(n), true
	case "memcached_flags":
		n, err = parseUnsigned(v, math.MaxUint32)
		r.MemcachedFlags = uint32(n)
	case "sticky":
		err = json.Unmarshal(v, &r.Sticky)
	case "metadata":
		r.Metadata, err = decodeBytes(nil, v)
	case "name":
		r.Name, err = decodeBytes(nil, v)
	case "json":
		r.document, err = documentOf(v)
		r.hasDocument = true
	case "encoding":
		r.Encoding, r.hasEncoding = opaqueEncoding(v), true
	case "module":
		err = json.Unmarshal(v, &r.module)
	case "module_version", "size": // these only describe the value
	case "error":
		return failedExport(v)
	default:
		return errors.New(`no record has this member; the usual ones are "db", "key", "type", "expire_ms" (Unix milliseconds) and "value"`)
	}
	return err
}

// validate refuses a record whose members do not go together.
func (r *record) validate() error {
	switch {
	case r.failed:
		return &failedExportError{}
	case r.Type == 0:
		return errors.New(`the record has no "type"`)
	case r.held == nil && !r.written && (!r.hasDocument || !rules.IsEncoded(r.Type)):
		return errors.New(`the record has no "value"`)
	case r.hasDocument && !rules.IsEncoded(r.Type):
		return fmt.Errorf(`a %s has no "json"; for a document of RedisJSON, make the "type" "module"`, r.Type)
	case r.hasKey && !r.Type.IsKey():
		return fmt.Errorf(`a record of type %s must not have a "key"`, r.Type)
	case !r.hasKey && r.Type.IsKey():
		return errors.New(`the record has no "key"`)
	}
	return nil
}

func (r *record) setType(v jsontext.Value) error {
	name, _ := literal(nil, v)
	t, known := format.ParseType(strings.ToLower(string(name)))
	if string(name) == errorType {
		r.failed = true // the member "error" says more, unless a filter has dropped it
		return nil
	}
	if !known || t == format.TypeSizeHint || t == format.TypeSlotInfo {
		return fmt.Errorf("%.40s is not a type; the usual ones are string, list, set, zset, hash and stream", v)
	}
	r.Type = t
	return nil
}

func opaqueEncoding(v jsontext.Value) format.Encoding {
	name, _ := literal(nil, v)
	for e := format.EncodingString; e.Type() != 0; e++ {
		if e.Type() == format.TypeOpaque && e.String() == string(name) {
			return e
		}
	}
	return 0
}
