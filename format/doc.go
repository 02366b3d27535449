// Package format is the vocabulary that the other packages share: dialects and
// versions, the tables of type bytes and opcodes, records and their elements,
// limits and errors. It does no I/O.
//
// A snapshot is laid out as
//
//	header   "REDIS" and 4 digits, or "VALKEY" and 3
//	records  an opcode and its payload, or
//	         [expiry] [idle | frequency] [metadata] type-byte key value
//	trailer  0xFF, then from RDB 5 a little-endian CRC-64 of all before it
//
// The first byte of a record means different things in each dialect. Ask a
// [Version] what it stands for, and whether that version can hold an
// [Encoding] or an [Opcode].
package format
