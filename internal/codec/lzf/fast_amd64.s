//go:build !purego

#include "textflag.h"

// Literals and matches alternate unpredictably, so TOKEN works out both
// readings and picks one with conditional moves rather than branches.
//
// In:  SI input, AX bytes read
// Out: CX length, DX distance (0 for a literal), R12 bytes read after the
//      token, and the carry flag set for a literal
#define TOKEN \
	MOVBLZX (SI)(AX*1), R10;    \
	MOVBLZX 1(SI)(AX*1), DX;    \
	MOVBLZX 2(SI)(AX*1), R11;   \
	MOVL    R10, CX;            \
	SHRL    $5, CX;             \
	ADDL    $2, CX;             \
	LEAQ    2(AX), R12;         \
	LEAL    9(DX), R13;         \
	CMPL    R10, $0xE0;         \
	CMOVLCC R13, CX;            \
	CMOVLCC R11, DX;            \
	SBBQ    $-1, R12;           \
	MOVL    R10, R11;           \
	ANDL    $0x1F, R11;         \
	SHLL    $8, R11;            \
	LEAL    1(DX)(R11*1), DX;   \
	LEAL    1(R10), R13;        \
	LEAQ    2(AX)(R10*1), R11;  \
	CMPL    R10, $0x20;         \
	CMOVQCS R11, R12;           \
	CMOVLCS R13, CX;            \
	MOVL    $0, R13;            \
	CMOVLCS R13, DX

// func decodeTokens(dst, src []byte, readLimit, size int) (read, written int)
TEXT ·decodeTokens(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DI
	MOVQ src_base+24(FP), SI
	MOVQ readLimit+48(FP), R8
	MOVQ size+56(FP), R9
	XORL AX, AX
	XORL BX, BX // bytes written
	PCALIGN $32

next:
	CMPQ AX, R8
	JGE  done
	CMPQ BX, R9
	JGE  done
	TOKEN

	// R11 is where the bytes come from. Nothing here touches the carry flag.
	MOVQ    DX, R13
	NOTQ    R13
	LEAQ    1(DI)(R13*1), R11
	LEAQ    (R11)(BX*1), R11
	LEAQ    1(SI)(AX*1), R13
	CMOVQCS R13, R11
	CMPQ    DX, BX
	JHI     done
	MOVQ    R12, AX

	// A literal's distance wraps around here, so that it never counts as near.
	LEAQ  -1(DX), R13
	LEAQ  -1(CX), R10
	CMPQ  R13, R10
	JCS   overlapping
	CMPL  CX, $32
	JHI   long
	MOVOU (R11), X0
	MOVOU 16(R11), X1
	MOVOU X0, (DI)(BX*1)
	MOVOU X1, 16(DI)(BX*1)
	ADDQ  CX, BX
	JMP   next

long:
	LEAQ (DI)(BX*1), R13
	ADDQ CX, BX

chunk:
	MOVOU (R11), X0
	MOVOU X0, (R13)
	ADDQ  $16, R11
	ADDQ  $16, R13
	SUBQ  $16, CX
	JGT   chunk
	JMP   next

overlapping:
	CMPL DX, $16
	JCC  long

repeat:
	MOVB (R11), R10
	MOVB R10, (DI)(BX*1)
	INCQ R11
	INCQ BX
	DECL CX
	JNZ  repeat
	JMP  next

done:
	MOVQ AX, read+64(FP)
	MOVQ BX, written+72(FP)
	RET

// func measureTokens(src []byte, readLimit, size int) (read, written int)
TEXT ·measureTokens(SB), NOSPLIT, $0-56
	MOVQ src_base+0(FP), SI
	MOVQ readLimit+24(FP), R8
	MOVQ size+32(FP), R9
	XORL AX, AX
	XORL BX, BX // bytes written
	PCALIGN $32

next:
	CMPQ AX, R8
	JGE  done
	CMPQ BX, R9
	JGE  done
	TOKEN
	CMPQ DX, BX
	JHI  done
	MOVQ R12, AX
	ADDQ CX, BX
	JMP  next

done:
	MOVQ AX, read+40(FP)
	MOVQ BX, written+48(FP)
	RET
