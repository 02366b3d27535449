// Package ziplist reads, validates, builds and edits Redis ziplists.
//
// Use an [Iterator] to read a blob in place, a [Builder] to make one, and a
// [List] to edit one. After each edit a List has exactly the bytes that Redis
// 6.2 would have.
//
// # Layout
//
//	size     uint32, little-endian: of the whole blob
//	tail     uint32, little-endian: offset of the last entry
//	count    uint16, little-endian: 65535 means walk the list
//	entries  prevlen, encoding, payload
//	end      0xFF
//
// The prevlen is the size of the entry before, 0 for the first: one byte below
// 254, else 0xFE and a little-endian uint32. Edits may leave a small number in
// the long form, so that they need not move the rest of the list.
//
//	00llllll               string of up to 63 bytes
//	01llllll llllllll      string of up to 16383 bytes, length big-endian
//	10000000 + uint32      longer string, length big-endian
//	11110001 to 11111101   the integers 0 to 12, with no payload
//	11111110               int8
//	11000000               int16, little-endian like all that follow
//	11110000               int24
//	11010000               int32
//	11100000               int64
//
// Text is stored as an integer only if the integer prints back the same. So
// the list ["2", "5"] is
//
//	0f000000 0c000000 0200  00 f3  02 f6  ff
//	size 15  tail 12  two   "2"    "5"    end
//
// Errors are of type [*format.Error], with offsets into the blob.
package ziplist
