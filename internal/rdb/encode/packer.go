package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

// The default settings of every server that has them.
const (
	maxPackedValue   = 64
	maxPackedFields  = 512
	maxPackedItems   = 512
	maxPackedMembers = 128
	maxIntsetMembers = 512
	maxListNodeSize  = 8192
	maxStreamNode    = 4096
	maxStreamEntries = 100
)

// A packer builds a ziplist or a listpack.
type packer struct {
	isListpack bool
	ziplist    ziplist.Builder
	listpack   listpack.Builder
}

func (p *packer) add(v format.Value) {
	if p.isListpack {
		p.listpack.Append(v)
	} else {
		p.ziplist.Append(v)
	}
}

func (p *packer) size() int {
	if p.isListpack {
		return p.listpack.BlobLen()
	}
	return p.ziplist.BlobLen()
}

// startBlob starts the kind of blob that the version's servers use.
func (e *Encoder) startBlob() *packer {
	p := &e.value.packer
	p.isListpack = e.version.Holds(format.EncodingHashListpack)
	if p.isListpack {
		p.listpack.Variant = e.backLengths
		p.listpack.Reset(e.scratch.blob[:0])
	} else {
		p.ziplist.Reset(e.scratch.blob[:0])
	}
	return p
}

// appendBlob finishes the blob and appends it as a string.
func (e *Encoder) appendBlob(dst []byte) []byte {
	var err error
	if p := &e.value.packer; p.isListpack {
		e.scratch.blob, err = p.listpack.Finish()
	} else {
		e.scratch.blob, err = p.ziplist.Finish()
	}
	if err != nil {
		e.failKey(err)
	}
	return e.appendString(dst, format.Bytes(e.scratch.blob))
}

// finishPacked writes the record of a value that is the one blob just built.
func (e *Encoder) finishPacked(asZiplist, asListpack format.Encoding) {
	if e.value.packer.isListpack {
		e.start(asListpack)
	} else {
		e.start(asZiplist)
	}
	e.buf = e.appendBlob(e.buf)
}

// packItems builds a blob of the values that are held.
func (e *Encoder) packItems() {
	blob := e.startBlob()
	for i := range e.value.pending {
		blob.add(e.value.pending[i].Value)
	}
}
