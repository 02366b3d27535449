package redisjson

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	// TypeName is the name of the module type of a document.
	TypeName = "ReJSON-RL"
	// TextID is version 3 of that type, which RedisJSON 2 and later and valkey-json
	// load. Its data is the document's text.
	TextID format.ModuleID = 0x45E25238DF912C03
	// MaxDepth is how deep those modules let a document nest by default.
	MaxDepth = 128
)

// AppendValue appends the encoded value of a key that holds this JSON text.
func AppendValue(dst, text []byte) []byte {
	dst = wire.AppendLength(wire.AppendLength(dst, uint64(TextID)), wire.ModuleString)
	dst = append(wire.AppendLength(dst, uint64(len(text))), text...)
	return wire.AppendLength(dst, wire.ModuleEnd)
}
