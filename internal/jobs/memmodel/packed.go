package memmodel

import (
	"math"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A packedSize sums what values would take in a ziplist or a listpack. It lets
// the real builders encode each one, but keeps no more than that one.
type packedSize struct {
	isZiplist      bool
	total, lastOne uint64
	buf            []byte
}

const emptyZiplist, emptyListpack = 11, 7

func (p *packedSize) reset(isZiplist bool) {
	p.isZiplist, p.total, p.lastOne = isZiplist, emptyListpack, 0
	if isZiplist {
		p.total = emptyZiplist
	}
}

func (p *packedSize) add(v format.Value) {
	// Beyond this, only the length matters, and the headers are the longest.
	const longest, longHeaders = 1 << 16, 5 + 3
	size := uint64(v.Len()) + longHeaders
	switch {
	case p.isZiplist && v.Len() >= longest:
		size = uint64(v.Len()) + 1 + 5
	case p.isZiplist:
		var b ziplist.Builder
		b.Reset(p.buf[:0])
		b.Append(v)
		p.buf, _ = b.Finish() // it is far from too large
		size = uint64(len(p.buf)) - emptyZiplist
	case v.Len() < longest:
		var b listpack.Builder
		b.Reset(p.buf[:0])
		b.Append(v)
		p.buf, _ = b.Finish() // as above
		size = uint64(len(p.buf)) - emptyListpack
	}
	const longPrevLen, longPrevLenExtra = 254, 4
	if p.isZiplist && p.lastOne >= longPrevLen {
		size += longPrevLenExtra
	}
	p.total, p.lastOne = p.total+size, size
}

func (p *packedSize) addScore(f float64, shortest bool, buf *[]byte) {
	switch {
	case f == math.Trunc(f) && math.Abs(f) < 1<<52:
		p.add(format.Int(int64(f)))
		return
	case shortest || math.IsInf(f, 0):
		*buf = score.Append((*buf)[:0], f)
	default:
		*buf = strconv.AppendFloat((*buf)[:0], f, 'g', 17, 64)
	}
	p.add(format.Bytes(*buf))
}
