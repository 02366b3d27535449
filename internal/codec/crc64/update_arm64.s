//go:build !purego

#include "textflag.h"

// FOLD moves lane on by the factors in V4 and adds next. Each product is added
// right away, since some processors run such a pair as one instruction.
#define FOLD(lane, next, high) \
	VPMULL2 V4.D2, lane.D2, high.Q1;      \
	VEOR    next.B16, high.B16, high.B16; \
	VPMULL  V4.D1, lane.D1, lane.Q1;      \
	VEOR    high.B16, lane.B16, lane.B16

// func foldNarrow(out *[16]byte, crc uint64, data []byte, overBlock, overLane *[2]uint64)
TEXT ·foldNarrow(SB), NOSPLIT, $0-56
	MOVD   data_base+16(FP), R0
	MOVD   data_len+24(FP), R1
	MOVD   overBlock+40(FP), R2
	VLD1   (R2), [V4.D2]
	VLD1.P 64(R0), [V0.B16, V1.B16, V2.B16, V3.B16]
	FMOVD  crc+8(FP), F5 // which clears the upper half of V5
	VEOR   V5.B16, V0.B16, V0.B16

block:
	SUBS   $64, R1
	BEQ    lanes
	VLD1.P 64(R0), [V16.B16, V17.B16, V18.B16, V19.B16]
	FOLD(V0, V16, V20)
	FOLD(V1, V17, V21)
	FOLD(V2, V18, V22)
	FOLD(V3, V19, V23)
	B      block

lanes:
	MOVD overLane+48(FP), R2
	VLD1 (R2), [V4.D2]
	FOLD(V0, V1, V20)
	FOLD(V0, V2, V20)
	FOLD(V0, V3, V20)
	MOVD out+0(FP), R2
	VST1 [V0.B16], (R2)
	RET
