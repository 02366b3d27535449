package wire_test

import (
	"encoding/hex"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func TestLengthsAtEachBound(t *testing.T) {
	for n, want := range map[uint64]string{
		0: "00", 63: "3f", 64: "4040", 16383: "7fff", 16384: "8000004000", 1<<32 - 1: "80ffffffff", 1 << 32: "810000000100000000",
	} {
		field := wire.AppendLength(nil, n)
		if hex.EncodeToString(field) != want || wire.LengthSize(field[0]) != len(field) || wire.Length(field) != n {
			t.Errorf("%d is written as %x and read as %d", n, field, wire.Length(field))
		}
	}
}

func TestFirstBytesThatNoServerWrites(t *testing.T) {
	for first, want := range map[byte]int{0x82: 0, 0xBF: 0, 0xC0: 1, 0xFF: 1} {
		if got := wire.LengthSize(first); got != want {
			t.Errorf("0x%x starts a length of %d bytes", first, got)
		}
	}
	if got := wire.Length([]byte{0xC5}); got != 5 {
		t.Errorf("0xc5 is read as %d", got)
	}
}

func TestByteOrders(t *testing.T) {
	id := format.StreamID{MS: 1, Seq: 2}
	both := wire.AppendInt64(wire.AppendStreamID(nil, id), -2)
	if hex.EncodeToString(both) != "0000000000000001"+"0000000000000002"+"feffffffffffffff" || wire.StreamID(both) != id {
		t.Errorf("got %x", both)
	}
}
