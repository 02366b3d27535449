package servers

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Product is a module as its users know it.
type Product struct {
	// Name is the word for it in a list of modules, such as "search", and Title
	// its own name, such as "RediSearch". For an unknown module both are the
	// name of its type.
	Name, Title string
}

const (
	noModules  = "none"
	vectorSets = "vectorset"
)

var products = []struct {
	Product
	types []string
}{
	{Product{"json", "RedisJSON"}, []string{"ReJSON-RL"}},
	{Product{"bloom", "RedisBloom"}, []string{"MBbloom--", "MBbloomCF", "CMSk-TYPE", "TopK-TYPE", "TDIS-TYPE"}},
	{Product{"bloom", "valkey-bloom"}, []string{"bloomfltr"}},
	{Product{"search", "RediSearch"}, []string{"ft_index0", "scdtype00", "trietype0", "ft_invidx", "numericdx", "ft_tagidx"}},
	{Product{"search", "valkey-search"}, []string{"Vk-Search"}},
	{Product{"timeseries", "RedisTimeSeries"}, []string{"TSDB-TYPE"}},
	{Product{"graph", "RedisGraph"}, []string{"graphdata", "graphmeta"}},
	{Product{vectorSets, "Redis vector sets"}, []string{"vectorset"}},
}

// ProductOf returns the module that has the type of this name.
func ProductOf(typeName string) Product {
	for _, p := range products {
		if slices.Contains(p.types, typeName) {
			return p.Product
		}
	}
	return Product{typeName, typeName}
}

// ModuleWords returns the words of a list of modules, type names aside.
func ModuleWords() []string {
	words := []string{noModules}
	for _, p := range products {
		words = append(words, p.Name)
	}
	return slices.Compact(words)
}

// Modules is what the user has said about a server's modules. The zero value
// means that nothing was said, which differs from "none".
type Modules struct {
	// list has a comma before and after each name. It is text so that a Target
	// stays comparable.
	list string
}

// A module type's name has nine characters, and a class of key metadata four.
var typeName = regexp.MustCompile(`^([\w-]{9}|[\w-]{4})$`)

// ParseModules reads "none", or product names and type names. An item may hold
// several, with commas between them. Nil means not given, and an empty list none.
func ParseModules(items []string) (Modules, error) {
	if items == nil {
		return Modules{}, nil
	}
	if len(items) == 0 {
		items = []string{noModules}
	}
	names, words := strings.Split(strings.Join(items, ","), ","), ModuleWords()
	for i, name := range names {
		name = strings.TrimSpace(name)
		if word := strings.ToLower(name); slices.Contains(words, word) {
			name = word
		} else if !typeName.MatchString(name) {
			return Modules{}, rdberr.BadOptions("unknown module %q: use %s, or the nine-character name of a module's type", name, strings.Join(words, ", "))
		}
		if name == noModules && len(names) > 1 {
			return Modules{}, rdberr.BadOptions("%q cannot be combined with other modules", noModules)
		}
		names[i] = name
	}
	return Modules{"," + strings.Join(names, ",") + ","}, nil
}

// Given reports whether anything was said.
func (m Modules) Given() bool { return m.list != "" }

// String returns the list as ParseModules takes it, or "".
func (m Modules) String() string { return strings.Trim(m.list, ",") }

func (m Modules) lists(name string) bool { return strings.Contains(m.list, ","+name+",") }

// HasModule reports whether the target is known to have the module with this
// type or class of key metadata: it is listed, or built in. Where it is not and
// Modules.Given is false, the target may still have it.
func (t *Target) HasModule(typeName string) bool {
	product := ProductOf(typeName).Name
	return t.Modules.lists(typeName) || t.Modules.lists(product) ||
		product == vectorSets && rowOf(t.Server).vectorSets
}

// HasOnlyNamesake reports whether the target's module of that name is likely to
// be another product, with other types: "bloom" and "search" name one module for
// Redis and one for Valkey. Listing the type itself settles it.
func (t *Target) HasOnlyNamesake(typeName string) bool {
	product := ProductOf(typeName)
	forValkey := strings.HasPrefix(product.Title, "valkey-")
	return (product.Name == "bloom" || product.Name == "search") && forValkey != (t.Server.Dialect == format.Valkey) &&
		!t.NumberOnly && !t.Modules.lists(typeName)
}

// ModuleAuxIsEmpty reports whether the Data of a TypeModuleAux record is certain
// to hold nothing, so that dropping it loses only bookkeeping.
func ModuleAuxIsEmpty(data []byte) bool {
	var head [3]uint64 // the module's id, a tag and the loading phase
	for i := range head {
		if len(data) == 0 {
			return false
		}
		size := wire.LengthSize(data[0])
		if size == 0 || size > len(data) {
			return false
		}
		head[i], data = wire.Length(data[:size]), data[size:]
	}
	switch format.ModuleID(head[0]).Name() {
	case "ft_index0", "scdtype00", "graphdata":
		// RediSearch starts with its number of indexes or dictionaries, and
		// RedisGraph writes a 0 only to be called while the server loads.
		data = bytes.TrimPrefix(data, []byte{wire.ModuleUnsigned, 0})
	}
	return bytes.Equal(data, []byte{wire.ModuleEnd})
}
