package damage

import (
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/codec/zipmap"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

func inBlob(kind format.BlobKind, field, description string, apply func(*blob) bool) Fault {
	suits := func(e format.Encoding) bool { return layout.ShapeOf(e).Blob == kind }
	return Fault{Name: kind.String() + "-" + field, Description: description, CheckedSince: sanitized, Blob: kind, suits: suits, inBlob: apply}
}

// outsideStreams is for a fault that servers do not look for in a stream's nodes.
func outsideStreams(f Fault) Fault {
	suits := f.suits
	f.suits = func(e format.Encoding) bool { return suits(e) && e.Type() != format.TypeStream }
	return f
}

var blobFaults = []Fault{
	inBlob(format.BlobZiplist, "size", "the ziplist's recorded size is wrong", wrongWord(0)),
	inBlob(format.BlobZiplist, "tail", "the ziplist's tail offset is not that of its last entry", wrongTail),
	inBlob(format.BlobZiplist, "count", "the ziplist's count is not that of its entries", wrongCount(layout.ZiplistCountAt, ziplist.Validate)),
	inBlob(format.BlobZiplist, "end", "the ziplist lacks its end mark", noEndMark),
	inBlob(format.BlobZiplist, "prevlen", "a prevlen is not the size of the entry before", inZiplistEntry(wrongPrevLen)),
	inBlob(format.BlobZiplist, "early-end", "an end mark stands in place of a prevlen", inZiplistEntry(func(entry []byte, _ ziplist.Entry) bool {
		entry[0] = layout.EndMark
		return true
	})),
	inBlob(format.BlobZiplist, "encoding", "a ziplist entry has an encoding that does not exist", inZiplistEntry(func(entry []byte, e ziplist.Entry) bool {
		entry[e.PrevLenWidth] = 0xC1
		return true
	})),
	inBlob(format.BlobZiplist, "entry-length", "a ziplist entry's length runs past the end of the list", inZiplistEntry(ziplistOverrun)),

	inBlob(format.BlobListpack, "size", "the listpack's recorded size is wrong", wrongWord(0)),
	outsideStreams(inBlob(format.BlobListpack, "count", "the listpack's count is not that of its entries", wrongCount(layout.ListpackCountAt, listpack.ShortBackLengths.Validate))),
	inBlob(format.BlobListpack, "end", "the listpack lacks its end mark", noEndMark),
	inBlob(format.BlobListpack, "back-length", "a back-length is not the size of its entry", inListpackEntry(func(entry []byte, e listpack.Entry) bool {
		entry[e.Size-1] ^= 1
		return true
	})),
	inBlob(format.BlobListpack, "early-end", "an end mark stands in place of a listpack entry", inListpackEntry(func(entry []byte, _ listpack.Entry) bool {
		entry[0] = layout.EndMark
		return true
	})),
	inBlob(format.BlobListpack, "encoding", "a listpack entry has an encoding that does not exist", inListpackEntry(func(entry []byte, _ listpack.Entry) bool {
		entry[0] = 0xF5
		return true
	})),
	inBlob(format.BlobListpack, "entry-length", "a listpack entry's length runs past the end of the list", inListpackEntry(listpackOverrun)),

	inBlob(format.BlobIntset, "width", "the intset's member width is not 2, 4 or 8", func(b *blob) bool {
		b.bytes[0] = []byte{0, 1, 3, 16}[b.dice.Below(4)]
		return true
	}),
	inBlob(format.BlobIntset, "count", "the intset's count does not match its size", wrongWord(layout.IntsetCountAt)),
	inBlob(format.BlobIntset, "order", "a member of the intset is not above the one before", repeatedMember),

	inBlob(format.BlobZipmap, "count", "the zipmap's count is not that of its pairs", func(b *blob) bool {
		b.bytes[0] = 0
		return true
	}),
	inBlob(format.BlobZipmap, "end", "the zipmap lacks its end mark", noEndMark),
	inBlob(format.BlobZipmap, "entry-length", "a zipmap field's length runs past the end of the map", zipmapOverrun),
}

// A blob is valid until a fault changes its bytes.
type blob struct {
	bytes []byte
	dice  *generate.Dice
}

// wrongWord changes a little-endian number of 32 bits: by one, or to an extreme.
func wrongWord(at int) func(*blob) bool {
	return func(b *blob) bool {
		right := binary.LittleEndian.Uint32(b.bytes[at:])
		binary.LittleEndian.PutUint32(b.bytes[at:], []uint32{right + 1, right - 1, math.MaxInt32, math.MaxUint32}[b.dice.Below(4)])
		return true
	}
}

func wrongTail(b *blob) bool {
	entries, _ := ziplist.Validate(b.bytes)
	return entries > 0 && wrongWord(layout.ZiplistTailAt)(b)
}

func wrongCount(at int, validate func([]byte) (int, error)) func(*blob) bool {
	return func(b *blob) bool {
		entries, _ := validate(b.bytes)
		wrong := min(entries+1-2*b.dice.Below(2), math.MaxUint16-1)
		binary.LittleEndian.PutUint16(b.bytes[at:], uint16(wrong))
		return wrong != entries && wrong >= 0
	}
}

func noEndMark(b *blob) bool {
	b.bytes[len(b.bytes)-1] = 0
	return true
}

// inSome tries apply on each of some entries until it succeeds.
func inSome[E any](b *blob, entries []E, apply func(E) bool) bool {
	for _, i := range rotated(len(entries), b.dice) {
		if apply(entries[i]) {
			return true
		}
	}
	return false
}

// inZiplistEntry gives apply the bytes from an entry to the end of the blob.
func inZiplistEntry(apply func(rest []byte, e ziplist.Entry) bool) func(*blob) bool {
	return func(b *blob) bool {
		var entries []ziplist.Entry
		for it := new(ziplist.Iterate(b.bytes)); it.Next(); {
			entries = append(entries, it.Entry())
		}
		return inSome(b, entries, func(e ziplist.Entry) bool { return apply(b.bytes[e.Offset:], e) })
	}
}

func inListpackEntry(apply func(rest []byte, e listpack.Entry) bool) func(*blob) bool {
	return func(b *blob) bool {
		var entries []listpack.Entry
		for it := new(listpack.ShortBackLengths.Iterate(b.bytes)); it.Next(); {
			entries = append(entries, it.Entry())
		}
		return inSome(b, entries, func(e listpack.Entry) bool { return apply(b.bytes[e.Offset:], e) })
	}
}

func wrongPrevLen(rest []byte, e ziplist.Entry) bool {
	rest[min(e.PrevLenWidth-1, 1)] ^= 1 // the lowest bit, in either width
	return true
}

// overrun sets the bits of a length to ones, if that length would run past the
// end. The blob's end mark is the last byte of rest.
func overrun(rest []byte, longest int, ones ...byte) bool {
	if longest < len(rest)-len(ones) {
		return false
	}
	for i, bits := range ones {
		rest[i] |= bits
	}
	return true
}

func ziplistOverrun(rest []byte, e ziplist.Entry) bool {
	switch rest := rest[e.PrevLenWidth:]; e.Encoding {
	case ziplist.String6:
		return overrun(rest, 1<<6-1, 0x3F)
	case ziplist.String14:
		return overrun(rest, 1<<14-1, 0x3F, 0xFF)
	case ziplist.String32:
		return overrun(rest, math.MaxInt32, 0, 0x7F, 0xFF, 0xFF, 0xFF)
	}
	return false
}

func listpackOverrun(rest []byte, e listpack.Entry) bool {
	switch e.Encoding {
	case listpack.String6:
		return overrun(rest, 1<<6-1, 0x3F)
	case listpack.String12:
		return overrun(rest, 1<<12-1, 0x0F, 0xFF)
	case listpack.String32:
		return overrun(rest, math.MaxInt32, 0, 0xFF, 0xFF, 0xFF, 0x7F)
	}
	return false
}

func zipmapOverrun(b *blob) bool {
	const longestShort = 253
	var starts []int
	for it := new(zipmap.Iterate(b.bytes)); it.Next(); {
		starts = append(starts, it.Offset)
	}
	return inSome(b, starts, func(start int) bool {
		fits := len(b.bytes)-start <= longestShort && b.bytes[start] < longestShort
		if fits {
			b.bytes[start] = longestShort
		}
		return fits
	})
}

func repeatedMember(b *blob) bool {
	set, _ := intset.Parse(b.bytes)
	if set.Len() < 2 {
		return false
	}
	member := b.bytes[intset.HeaderSize+b.dice.Below(set.Len()-1)*set.Width():]
	copy(member[set.Width():], member[:set.Width()])
	return true
}
