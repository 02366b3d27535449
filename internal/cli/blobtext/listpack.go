package blobtext

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/listpack"
)

// DumpListpack is ziplist.Dump for a listpack: it shows the header and each entry
// up to any fault, which it then returns.
func DumpListpack(w io.Writer, blob []byte) error {
	const headerSize = 6
	_, fault := listpack.ShortBackLengths.Validate(blob)
	if len(blob) < headerSize {
		return fault
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "size %d, count %d\n", binary.LittleEndian.Uint32(blob), binary.LittleEndian.Uint16(blob[4:]))
	fmt.Fprintf(out, "%6s %8s  %-9s %8s %5s %8s  %s\n", "index", "offset", "encoding", "backlen", "width", "size", "payload")
	// A blob that was cut short or has a wrong size still has entries to show.
	mended := append(bytes.Clone(blob), 0xFF)
	binary.LittleEndian.PutUint32(mended, uint32(len(mended)))
	it := listpack.ShortBackLengths.Iterate(mended)
	for index := 0; it.Next(); index++ {
		e := it.Entry()
		fmt.Fprintf(out, "%6d %8d  %-9s %8d %5d %8d  ", index, e.Offset, e.Encoding, e.Size-e.BackLenWidth, e.BackLenWidth, e.Size)
		if e.Value.IsInt() {
			fmt.Fprintln(out, e.Value)
		} else {
			fmt.Fprintf(out, "%q\n", e.Value.Bytes())
		}
	}
	return cmp.Or(out.Flush(), fault)
}
