package generate

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A ForcedBlob builds a ziplist or listpack of given values in given forms. Each
// list has one setting for all values, or one for each, or is empty for the shortest.
type ForcedBlob struct {
	Kind format.BlobKind
	// Encoding has names of Forms, or "auto".
	Encoding     []string
	PrevlenWidth []int
	// Uncounted and ShortBackLengths are as in layout.Node.
	Uncounted, ShortBackLengths bool
}

// Forms returns those that an entry can have.
func (f *ForcedBlob) Forms() []layout.Form {
	if f.Kind == format.BlobZiplist {
		return layout.ZiplistForms
	}
	return layout.ListpackForms
}

// Build returns the blob, or an error if a value cannot have its form.
func (f *ForcedBlob) Build(values []format.Value) ([]byte, error) {
	if max(len(f.Encoding), 1) != 1 && len(f.Encoding) != len(values) || max(len(f.PrevlenWidth), 1) != 1 && len(f.PrevlenWidth) != len(values) {
		return nil, badOption("there are %d values, so a list of encodings or widths needs that many items, or one", len(values))
	}
	if i := slices.IndexFunc(f.PrevlenWidth, func(width int) bool { return width != 1 && width != 5 }); i >= 0 {
		return nil, badPrevLenWidth(f.PrevlenWidth[i])
	}
	node := layout.Node{Kind: f.Kind, Uncounted: f.Uncounted, ShortBackLengths: f.ShortBackLengths}
	for i, value := range values {
		name := settingFor(f.Encoding, i)
		form := layout.FormNamed(name, f.Forms())
		switch {
		case form == layout.Shortest && name != "" && name != "auto":
			return nil, badOption("a %s has no encoding %q; use auto or one of %s", f.Kind, name, Names(f.Forms()))
		case form != layout.Shortest && !form.Holds(value):
			return nil, badOption("value %d, %.40q, does not fit the encoding %s", i+1, value.Bytes(), form)
		}
		node.Fields = append(node.Fields, layout.Field{Value: value, Form: form, WidePrevLen: settingFor(f.PrevlenWidth, i) == 5})
	}
	blob := node.AppendBlob(nil)
	if len(blob) > ziplist.MaxSize { // which is that of a listpack too
		return nil, rdberr.New(format.ErrLimit, "the %s would grow past 1 GiB", f.Kind)
	}
	return blob, f.checkNarrowPrevLens(blob)
}

func settingFor[T any](settings []T, i int) (setting T) {
	if len(settings) > 0 {
		return settings[min(i, len(settings)-1)]
	}
	return setting
}

func badPrevLenWidth(width int) error {
	return badOption("a prevlen is 1 or 5 bytes wide, not %d", width)
}

func (f *ForcedBlob) checkNarrowPrevLens(blob []byte) error {
	it := ziplist.Iterate(blob)
	for i := 0; len(f.PrevlenWidth) > 0 && it.Next(); i++ {
		if e := it.Entry(); e.PrevLenWidth > settingFor(f.PrevlenWidth, i) {
			return badOption("value %d follows an entry of %d bytes, and a one-byte prevlen holds at most 253", i+1, e.PrevLen)
		}
	}
	return nil
}
