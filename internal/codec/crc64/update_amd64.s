//go:build !purego

#include "textflag.h"

// FOLD moves lane on by the factors in X4 and adds next.
#define FOLD(lane, next) \
	MOVOA     lane, X5;        \
	PCLMULQDQ $0x00, X4, lane; \
	PCLMULQDQ $0x11, X4, X5;   \
	PXOR      next, lane;      \
	PXOR      X5, lane

#define FOLD_DATA(lane, offset) \
	MOVOU offset(SI), X6; \
	FOLD(lane, X6)

// func foldNarrow(out *[16]byte, crc uint64, data []byte, overBlock, overLane *[2]uint64)
TEXT ·foldNarrow(SB), NOSPLIT, $0-56
	MOVQ  data_base+16(FP), SI
	MOVQ  data_len+24(FP), CX
	MOVQ  overBlock+40(FP), AX
	MOVOU (AX), X4
	MOVOU 0(SI), X0
	MOVOU 16(SI), X1
	MOVOU 32(SI), X2
	MOVOU 48(SI), X3
	MOVQ  crc+8(FP), X5
	PXOR  X5, X0

block:
	ADDQ $64, SI
	SUBQ $64, CX
	JZ   lanes
	FOLD_DATA(X0, 0)
	FOLD_DATA(X1, 16)
	FOLD_DATA(X2, 32)
	FOLD_DATA(X3, 48)
	JMP  block

lanes:
	MOVQ  overLane+48(FP), AX
	MOVOU (AX), X4
	FOLD(X0, X1)
	FOLD(X0, X2)
	FOLD(X0, X3)
	MOVQ  out+0(FP), AX
	MOVOU X0, (AX)
	RET

// 0x96 is the truth table of a three-way exclusive or.
#define FOLD_WIDE(lanes, offset) \
	VPCLMULQDQ $0x11, Z4, lanes, Z5;    \
	VPCLMULQDQ $0x00, Z4, lanes, lanes; \
	VPTERNLOGQ $0x96, offset(SI), Z5, lanes

// func foldWide(out *[256]byte, crc uint64, data []byte, overBlock *[2]uint64)
TEXT ·foldWide(SB), NOSPLIT, $0-48
	MOVQ            data_base+16(FP), SI
	MOVQ            data_len+24(FP), CX
	MOVQ            overBlock+40(FP), AX
	VBROADCASTI32X4 (AX), Z4
	VMOVQ           crc+8(FP), X5
	VPXORQ          0(SI), Z5, Z0
	VMOVDQU64       64(SI), Z1
	VMOVDQU64       128(SI), Z2
	VMOVDQU64       192(SI), Z3

block:
	ADDQ $256, SI
	SUBQ $256, CX
	JZ   done
	FOLD_WIDE(Z0, 0)
	FOLD_WIDE(Z1, 64)
	FOLD_WIDE(Z2, 128)
	FOLD_WIDE(Z3, 192)
	JMP  block

done:
	MOVQ      out+0(FP), AX
	VMOVDQU64 Z0, 0(AX)
	VMOVDQU64 Z1, 64(AX)
	VMOVDQU64 Z2, 128(AX)
	VMOVDQU64 Z3, 192(AX)
	VZEROUPPER
	RET
