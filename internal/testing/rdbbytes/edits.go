package rdbbytes

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/ziplist"
)

// EdgeValues are values on both sides of each boundary of a ziplist entry.
var EdgeValues = func() []string {
	values := strings.Fields("0 12 13 -1 127 128 -128 -129 32767 32768 -32769 8388607 8388608 -8388609 2147483647 2147483648 " +
		"9223372036854775807 9223372036854775808 -9223372036854775808 007 +1 -0 4095 4096 -4096 -4097")
	for _, size := range []int{0, 1, 63, 64, 126, 246, 247, 248, 249, 250, 250, 250, 251, 252, 253, 254, 300, 4095, 4096, 16378, 16383, 16384} {
		values = append(values, strings.Repeat("x", size))
	}
	return values
}()

// A Twin is a ziplist and a plain slice that get the same edits.
type Twin struct {
	List  *ziplist.List
	Plain []string
}

// EditKinds is the number of different edits.
const EditKinds = 9

// Edit makes one edit to both, and reports any way in which they then differ.
func (t *Twin) Edit(kind, index, count int, value string) (err error) {
	at := index
	if at < 0 {
		at += len(t.Plain)
	}
	exists := at >= 0 && at < len(t.Plain)
	valid := true
	switch kind {
	case 0:
		err, t.Plain = t.List.PushHead([]byte(value)), slices.Insert(t.Plain, 0, value)
	case 1:
		err, t.Plain = t.List.PushTail([]byte(value)), append(t.Plain, value)
	case 2:
		err, valid = t.List.Insert(index, []byte(value)), exists || index == len(t.Plain)
		if valid {
			t.Plain = slices.Insert(t.Plain, at, value)
		}
	case 3:
		err, valid = t.List.Replace(index, []byte(value)), exists
		if valid {
			t.Plain[at] = value
		}
	case 4:
		t.List.DeleteRange(index, count)
		if exists {
			t.Plain = slices.Delete(t.Plain, at, min(at+count, len(t.Plain)))
		}
	case 5:
		other := ziplist.New()
		for range count {
			err, t.Plain = other.PushTail([]byte(value)), append(t.Plain, value)
		}
		if err == nil {
			err = t.List.Merge(other)
		}
	case 6: // a value that points into the list itself
		if own, ok := t.List.Get(index); ok {
			err, t.Plain = t.List.PushHead(own.Bytes()), slices.Insert(t.Plain, 0, t.Plain[at])
		}
	case 7:
		for c := t.List.Cursor(0); c.Valid(); {
			if c.Value().String() != value || !c.Delete() {
				c.Next()
			}
		}
		t.Plain = slices.DeleteFunc(t.Plain, func(v string) bool { return v == value })
	default:
		if len(t.Plain) < 20 {
			err, t.Plain = t.List.Merge(t.List), append(t.Plain, t.Plain...)
		}
	}
	if (err == nil) != valid {
		return fmt.Errorf("edit %d at %d of %d gave the error %w", kind, index, len(t.Plain), err)
	}
	return t.compare(value)
}

func (t *Twin) compare(sought string) error {
	count, err := ziplist.Validate(bytes.Clone(t.List.Bytes()))
	if err != nil {
		return err
	}
	var forward, backward []string
	for _, v := range t.List.All() {
		forward = append(forward, v.String())
	}
	for _, v := range t.List.Backward() {
		backward = append(backward, v.String())
	}
	slices.Reverse(backward)
	if count != len(t.Plain) || t.List.Len() != count || !slices.Equal(forward, t.Plain) || !slices.Equal(backward, t.Plain) {
		return fmt.Errorf("the list has %.12q, and the slice %.12q", forward, t.Plain)
	}
	if got, want := t.List.Find(0, []byte(sought), 0), slices.Index(t.Plain, sought); got != want {
		return fmt.Errorf("found %.12q at %d, not at %d", sought, got, want)
	}
	return nil
}
