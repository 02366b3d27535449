package keyspace

import (
	"bytes"
	"encoding/json"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/redisjson"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// isJSONRoot reports whether argument i is the path of a whole document, and
// counts the command as lost if not.
func (c *call) isJSONRoot(i int) bool {
	if path := string(c.arg(i)); path != "$" && path != "." {
		c.lose("its path is not the root")
	}
	return !c.failed()
}

// document returns the entry of a JSON key, or nil.
func (c *call) document() *entry {
	e := c.lookup(c.arg(1))
	if e == nil || !c.require(e.typ == format.TypeModule) {
		return nil
	}
	var id [9]byte
	_, err := c.keyspace.values.ReadAt(id[:min(e.size, int64(len(id)))], e.offset)
	c.stop(err)
	if !c.require(format.ModuleID(wire.Length(id[:wire.LengthSize(id[0])])).Name() == redisjson.TypeName) {
		return nil
	}
	return e
}

func jsonSet(c *call) {
	c.arg(3)
	if !c.isJSONRoot(2) {
		return
	}
	o := setOptions{ifAbsent: c.has(4, "NX"), ifPresent: c.has(4, "XX")}
	var text bytes.Buffer
	if len(c.Args) > 5 || len(c.Args) == 5 && !o.ifAbsent && !o.ifPresent {
		c.lose("it has an unknown option")
	} else if json.Compact(&text, c.Args[3]) != nil {
		c.lose("its value is no JSON")
	}
	old := c.document()
	if c.failed() || !o.allow(old) {
		return
	}
	values := &c.keyspace.values
	e := &entry{typ: format.TypeModule, encoding: format.EncodingModule, offset: values.Len()}
	_, err := values.Write(redisjson.AppendValue(nil, text.Bytes()))
	c.stop(err)
	e.size = values.Len() - e.offset
	if old != nil {
		e.hasExpiry, e.expireMS = old.hasExpiry, old.expireMS
	}
	c.putIn(c.db, c.Args[1], e)
}

func jsonDelete(c *call) {
	if (len(c.Args) <= 2 || c.isJSONRoot(2)) && c.document() != nil {
		c.remove(c.Args[1])
	}
}
