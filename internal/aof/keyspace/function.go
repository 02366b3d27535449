package keyspace

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

func function(c *call) {
	libraries := &c.keyspace.libraries
	switch {
	case c.has(1, "LOAD"):
		loadFunction(c)
	case c.has(1, "DELETE"):
		_, found := take(libraries, c.arg(2))
		c.require(found)
	case c.has(1, "FLUSH"):
		*libraries = dictionary[[]byte]{}
	case c.has(1, "RESTORE"):
		restoreFunctions(c)
	default:
		c.refuse()
	}
}

func loadFunction(c *call) {
	replaces, code := c.has(2, "REPLACE"), c.Args[len(c.Args)-1]
	name, err := rules.LibraryName(code)
	if err != nil {
		c.lose("its first line names no library")
	} else if c.require(replaces || find(&c.keyspace.libraries, name) == nil) {
		library, _ := put(&c.keyspace.libraries, name)
		library.value = slices.Clone(code)
	}
}

func restoreFunctions(c *call) {
	libraries := &c.keyspace.libraries
	flushes, replaces := c.has(3, "FLUSH"), c.has(3, "REPLACE")
	var given []*format.Record
	c.readPayload(c.arg(2), func(r *format.Record, _ *decode.Decoder) error {
		if r.Type != format.TypeFunction {
			return rdberr.New(format.ErrInvalid, "the payload holds a key")
		}
		c.require(flushes || replaces || find(libraries, r.Name) == nil)
		given = append(given, r.Clone())
		return nil
	})
	if c.failed() {
		return
	}
	if flushes {
		*libraries = dictionary[[]byte]{}
	}
	for _, r := range given {
		library, _ := put(libraries, r.Name)
		library.value = r.Data
	}
}
