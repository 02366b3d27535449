package main

import (
	"math"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestDiffTellsAScoreFromTheBytesOfAMember(t *testing.T) {
	zset := func(member string, score float64) string {
		return testenv.Write(t, "dump.rdb", rdbbytes.File("REDIS0009", rdbbytes.Key(5, "k", rdbbytes.Len(1), rdbbytes.Str(member), rdbbytes.F64(score))))
	}
	// With its length in front, this member spells the other side's score and member.
	lookalike := zset("\x00\x00\x00\x00\x00\xf0\x3f\x01a", 0)
	if r := run(nil, "diff", lookalike, zset("a", math.Float64frombits(0x3FF0000000000009))); r.status != exitData || !strings.Contains(r.stdout, "value") {
		t.Errorf("different members give %+v", r)
	}
	must(t, "diff", zset("a", 0), zset("a", math.Copysign(0, -1)))
}

func TestDiffTellsTheZerosOfAnArrayApart(t *testing.T) {
	array := func(item float64) string {
		return testenv.Write(t, "dump.rdb", rdbbytes.File("REDIS0014", rdbbytes.Key(28, "k", rdbbytes.Len(1, 0), rdbbytes.Len(0, 2), rdbbytes.F64(item))))
	}
	if r := run(nil, "diff", array(0), array(math.Copysign(0, -1))); r.status != exitData || !strings.Contains(r.stdout, "value") {
		t.Errorf("0 and -0 give %+v", r)
	}
}
