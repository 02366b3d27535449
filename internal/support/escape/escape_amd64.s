//go:build !purego

#include "textflag.h"

#define REPEAT(name, word) \
	DATA name<>+0(SB)/8, $word; \
	DATA name<>+8(SB)/8, $word; \
	GLOBL name<>(SB), RODATA|NOPTR, $16

REPEAT(ones, 0x0101010101010101)
REPEAT(bangs, 0x2121212121212121)
REPEAT(quotes, 0x2222222222222222)
REPEAT(backslashes, 0x5c5c5c5c5c5c5c5c)

// SPREAD writes the low eight bytes of register with a backslash before those
// in the mask DX, and advances BX by the number of backslashes.
#define SPREAD(register, offset) \
	PUNPCKLQDQ X7, register;               \
	POPCNTL    DX, R11;                    \
	SHLL       $4, DX;                     \
	MOVOU      (R9)(DX*1), X2;             \
	PSHUFB     X2, register;               \
	MOVOU      register, offset(DI)(BX*1); \
	ADDQ       R11, BX

// func escapeBlocks(dst, src []byte, spreads *[256][16]byte) (read, written int)
TEXT ·escapeBlocks(SB), NOSPLIT, $0-72
	MOVQ  dst_base+0(FP), DI
	MOVQ  src_base+24(FP), SI
	MOVQ  src_len+32(FP), R8
	MOVQ  spreads+48(FP), R9
	MOVOU ones<>(SB), X4
	MOVOU bangs<>(SB), X5
	MOVOU quotes<>(SB), X6
	MOVOU backslashes<>(SB), X7
	XORL  AX, AX // bytes read
	XORL  BX, BX // bytes written
	TESTQ R9, R9
	JZ    done

block:
	// CX counts the bytes of this block that belong to src, and R10 masks them.
	MOVQ R8, CX
	SUBQ AX, CX
	JZ   done
	MOVL $0xFFFF, R10
	CMPQ CX, $16
	JLT  partial
	MOVL $16, CX

load:
	// Adding one makes DEL negative like all above it, so one signed
	// comparison finds those and the control characters.
	MOVOU    (SI)(AX*1), X0
	MOVOA    X0, X1
	PADDB    X4, X1
	MOVOA    X5, X2
	PCMPGTB  X1, X2
	PMOVMSKB X2, DX
	TESTL    R10, DX
	JNZ      done
	MOVOA    X0, X1
	MOVOA    X0, X2
	PCMPEQB  X6, X1
	PCMPEQB  X7, X2
	POR      X2, X1
	PMOVMSKB X1, DX
	ADDQ     CX, AX
	ANDL     DX, R10
	JNZ      escape
	MOVOU    X0, (DI)(BX*1)
	ADDQ     CX, BX
	JMP      block

escape:
	PSHUFD  $0xEE, X0, X1
	MOVBLZX R10, DX
	SPREAD(X0, 0)
	MOVL R10, DX
	SHRL $8, DX
	SPREAD(X1, 8)
	ADDQ CX, BX
	JMP  block

partial:
	MOVL $-1, R10
	SHLL CX, R10
	NOTL R10
	LEAQ (SI)(AX*1), DX
	ANDL $4095, DX
	CMPL DX, $4080
	JLS  load

done:
	MOVQ AX, read+56(FP)
	MOVQ BX, written+64(FP)
	RET

// Each byte becomes a word: a backslash or a zero, and then the byte. Squeezing
// out the zeros leaves the text. Only registers from 16 up are used, which spares
// a VZEROUPPER.
//
// func escapeWide(dst, src []byte) (read, written int)
TEXT ·escapeWide(SB), NOSPLIT, $0-64
	MOVQ            dst_base+0(FP), DI
	MOVQ            src_base+24(FP), SI
	MOVQ            src_len+32(FP), R8
	VBROADCASTI32X4 ones<>(SB), Y16
	VBROADCASTI32X4 bangs<>(SB), Y17
	VBROADCASTI32X4 quotes<>(SB), Y18
	VBROADCASTI32X4 backslashes<>(SB), Y19
	VPMOVZXBW       Y19, Z20
	XORL            AX, AX // bytes read
	XORL            BX, BX // bytes written
	MOVL            $32, R9
	MOVL            $-1, R10

block:
	MOVQ       R8, CX
	SUBQ       AX, CX
	CMPQ       CX, R9
	CMOVQGT    R9, CX
	BZHIL      CX, R10, DX
	KMOVD      DX, K1
	VMOVDQU8.Z (SI)(AX*1), K1, Y21
	VPADDB     Y16, Y21, Y22
	VPCMPGTB   Y22, Y17, K1, K2
	KORTESTD   K2, K2
	JNZ        done
	ADDQ       CX, AX
	VPCMPEQB   Y18, Y21, K2
	VPCMPEQB   Y19, Y21, K3
	KORTESTD   K2, K3
	JNZ        escape
	VMOVDQU64  Y21, (DI)(BX*1)
	ADDQ       CX, BX
	CMPQ       AX, R8
	JLT        block

done:
	MOVQ AX, read+48(FP)
	MOVQ BX, written+56(FP)
	RET

escape:
	KORD        K2, K3, K2
	VPMOVZXBW   Y21, Z21
	VPSLLW      $8, Z21, Z21
	VPADDW      Z20, Z21, K2, Z21
	VPTESTMB    Z21, Z21, K3
	VPCOMPRESSB Z21, K3, Z21
	VMOVDQU64   Z21, (DI)(BX*1)
	KMOVD       K2, DX
	POPCNTL     DX, DX
	ADDQ        CX, BX
	ADDQ        DX, BX
	CMPQ        AX, R8
	JLT         block
	JMP         done
