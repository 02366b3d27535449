// Package decode is the one decoder of RDB records. Package reader is its
// public face; checking, inspecting, salvaging and parallel scans use the
// further entry points here.
//
// A Decoder is four layers. Each embeds the one before it, so its methods cannot
// reach the state of those after it, and a call between layers costs nothing.
// Each type's comment states its invariant.
//
//	window        the bytes that are in memory, their checksum and their copy
//	fieldDecoder  lengths, numbers and strings; limits, tracing and the first failure
//	valueDecoder  the layout of each encoding, and the position within one value
//	Decoder       records, and the file or set of files around them
//
// The first failure is kept and empties the window. After that every field reads
// as zero, so layouts read straight through and only loops look at the error.
package decode
