package decode

import "io"

// Raw validates the value and writes its encoded bytes to w. With narrow set,
// lengths in the 64-bit form are written in the narrowest one.
func (d *Decoder) Raw(w io.Writer, narrow bool) error {
	switch {
	case d.err != nil:
		return d.err
	case d.value.phase == noValue:
		return errNoValue
	case d.value.phase != unopened:
		return errValueBegun
	}
	d.startTee(w, narrow)
	_ = d.Skip() // its error is in d.err
	d.endTee()
	return d.err
}
