// Package damage puts one named fault into a valid snapshot or blob. The lengths,
// the compression and the checksum around the fault are mended, so that it gets
// past them and reaches the check that it is meant for.
package damage

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Fault is one way to break one field.
type Fault struct {
	Name, Description string
	// CheckedSince is the first Redis that refuses it under "sanitize-dump-payload
	// yes". Earlier ones may load it, crash, or give wrong answers later.
	CheckedSince format.Server
	// Blob is the kind of blob that it lies in, or 0 if it is in no bare blob.
	Blob format.BlobKind

	// suits tells the encodings that may have a place for it.
	suits func(format.Encoding) bool
	// One of these makes it. They report whether there was a place for it.
	inBlob func(*blob) bool
	inKey  func(*layout.Key, *generate.Dice) bool
	inFile func(*layout.File, *generate.Dice) bool
}

// Faults lists all of them.
var Faults = slices.Concat(blobFaults, keyFaults, streamFaults, fileFaults)

// ErrNoPlace reports that nothing in the input has the field that a fault is in.
var ErrNoPlace = errors.New("there is no place for the fault")

// Named returns the fault with a name.
func Named(name string) (*Fault, error) {
	i := slices.IndexFunc(Faults, func(f Fault) bool { return f.Name == name })
	if i < 0 {
		return nil, rdberr.BadOptions("there is no fault %q; use one of %s", name, generate.Names(Faults))
	}
	return &Faults[i], nil
}

// String returns the fault's name.
func (f Fault) String() string { return f.Name }

func since(major, minor int) format.Server { return format.Server{Major: major, Minor: minor} }

var (
	always    = since(2, 6)
	sanitized = since(6, 2)
)

func ofType(t format.Type) func(format.Encoding) bool {
	return func(e format.Encoding) bool { return e.Type() == t }
}

func oneOf(encodings ...format.Encoding) func(format.Encoding) bool {
	return func(e format.Encoding) bool { return slices.Contains(encodings, e) }
}

// RefusedBy reports whether a server is known to refuse a file with the fault.
func (f *Fault) RefusedBy(server format.Server) bool {
	if server.Dialect == format.Valkey {
		server = since(7, 2) // from which it parted
	}
	return server.AtLeast(f.CheckedSince.Major, f.CheckedSince.Minor)
}

func (f *Fault) noPlace(where string) error {
	return fmt.Errorf("%w %s in %s", ErrNoPlace, f.Name, where)
}

// rotated returns 0 to n-1, starting at a place that the dice pick.
func rotated(n int, dice *generate.Dice) []int {
	order, first := make([]int, n), dice.Below(max(n, 1))
	for i := range order {
		order[i] = (first + i) % n
	}
	return order
}

// InFile returns an uncompressed snapshot with the fault at a place that the dice
// pick, and the name of the key that it lies in, or nil.
func (f *Fault) InFile(valid []byte, dice *generate.Dice) (damaged, key []byte, err error) {
	if err := validate(valid); err != nil {
		return nil, nil, err
	}
	file := layout.SplitBytes(valid)
	if f.inFile != nil && f.inFile(file, dice) {
		return file.Bytes(), nil, nil
	}
	for _, i := range rotated(len(file.Pieces), dice) {
		piece := &file.Pieces[i]
		if piece.Kind != layout.Keys || f.inFile != nil {
			continue
		}
		if key := layout.ParseKey(file.Version, valid[piece.Start:piece.End]); key != nil {
			name := append([]byte{}, key.Name.Value.Bytes()...)
			if f.apply(key, dice) {
				piece.Edited = key.AppendTo(nil)
				return file.Bytes(), name, nil
			}
		}
	}
	return nil, nil, f.noPlace("this snapshot")
}

func validate(file []byte) error {
	d, err := decode.New(bytes.NewReader(file), decode.Options{Strictness: decode.Thorough})
	if err != nil {
		return err
	}
	defer d.Close()
	if len(d.Wrappers()) > 0 {
		return rdberr.BadOptions("the snapshot to damage is wrapped in %s; unwrap it first", d.Wrappers()[0])
	}
	for err == nil {
		_, err = d.Next()
	}
	if err == io.EOF {
		return nil
	}
	return err
}

func (f *Fault) apply(key *layout.Key, dice *generate.Dice) bool {
	if !f.suits(key.Value.Encoding) {
		return false
	}
	if f.inKey != nil {
		return f.inKey(key, dice)
	}
	for _, i := range rotated(len(key.Value.Nodes), dice) {
		if node := &key.Value.Nodes[i]; node.Kind == f.Blob {
			damaged, err := f.InBlob(node.AppendBlob(nil), dice)
			if err == nil {
				node.Bytes = damaged
				return true
			}
		}
	}
	return false
}

// InBlob returns a copy of a valid blob of the fault's kind, with the fault.
func (f *Fault) InBlob(valid []byte, dice *generate.Dice) ([]byte, error) {
	if f.Blob == 0 {
		return nil, f.noPlace("a bare blob")
	}
	if err := new(layout.Node).Parse(&format.Blob{Kind: f.Blob, Bytes: valid}); err != nil {
		return nil, err
	}
	b := &blob{bytes: bytes.Clone(valid), dice: dice}
	if !f.inBlob(b) {
		return nil, f.noPlace("this " + f.Blob.String())
	}
	return b.bytes, nil
}
