package ziplist

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
)

// Dump writes the header and a line for each entry: its offset, its prevlen
// and that field's width, its encoding, its size and its value, quoted so that
// it is safe on a terminal. A damaged blob is shown up to the fault, which is
// then returned.
func Dump(w io.Writer, blob []byte) error {
	out := bufio.NewWriter(w)
	if len(blob) >= headerSize {
		fmt.Fprintf(out, "size %d, tail %d, count %d\n", binary.LittleEndian.Uint32(blob),
			binary.LittleEndian.Uint32(blob[tailField:]), recordedCount(blob))
		fmt.Fprintf(out, "%6s %8s %8s %5s  %-9s %8s  %s\n", "index", "offset", "prevlen", "width", "encoding", "size", "payload")
	}
	// The header's faults are held back, to show the entries of a blob that
	// was cut short or has a wrong size.
	it, headerErr := Iterator{blob: blob}, validateHeader(blob)
	for index := 0; len(blob) >= emptySize && it.Next(); index++ {
		e := it.Entry()
		fmt.Fprintf(out, "%6d %8d %8d %5d  %-9s %8d  ", index, e.Offset, e.PrevLen, e.PrevLenWidth, e.Encoding, e.Size)
		if e.Value.IsInt() {
			fmt.Fprintln(out, e.Value)
		} else {
			fmt.Fprintf(out, "%q\n", e.Value.Bytes())
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	if headerErr != nil {
		return headerErr
	}
	return it.err
}
