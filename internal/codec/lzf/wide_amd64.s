//go:build !purego

#include "textflag.h"

// Where a token starts depends on the one before, which holds a plain loop to one
// token in about nine cycles. This takes a block of 64 bytes at a time instead:
//
//  1. It works out for every byte where the next token would start, if one
//     started there. That is a table of jumps over one token.
//  2. Looking that table up in itself gives the jumps over 2, 4, 8 and 16 tokens.
//     Lane k takes those that add up to k, and so lands on token k of the block.
//  3. The lanes, 32 at most, decode their tokens, sum the lengths before each,
//     and check that no match reaches behind the output.
//  4. Once a few hundred tokens are noted, a loop with no decoding left copies them.
//
// A place from 64 on, or from the end of the input on, jumps to itself.

DATA places<>+0(SB)/8, $0x0706050403020100
DATA places<>+8(SB)/8, $0x0f0e0d0c0b0a0908
DATA places<>+16(SB)/8, $0x1716151413121110
DATA places<>+24(SB)/8, $0x1f1e1d1c1b1a1918
DATA places<>+32(SB)/8, $0x2726252423222120
DATA places<>+40(SB)/8, $0x2f2e2d2c2b2a2928
DATA places<>+48(SB)/8, $0x3736353433323130
DATA places<>+56(SB)/8, $0x3f3e3d3c3b3a3938
GLOBL places<>(SB), RODATA|NOPTR, $64

#define PLACES    Z16
#define BEYOND    Z17 // the places from 64 to 127
#define BYTES_2   Z18
#define BYTES_32  Z19
#define BYTES_64  Z20
#define SIZES     Z21 // of tokens, by their first byte plus 32; from 64 on, all have 2 bytes
#define ALL_ONES  Z22
#define ZEROS     Z23
#define WORDS_2   Z24
#define WORDS_32  Z25
#define WORDS_E0  Z26
#define WORDS_TOP Z27
#define LAST_WORD Z28 // a shuffle that repeats the last word of each eight bytes
#define FARTHEST  Z29

// The frame has two words for each noted token. The first is its length, with the
// top bit set if one wide copy cannot do it. The second is where its bytes come
// from: minus a match's distance, or a literal's place after the input at R13.
#define MOST_NOTED 480
#define LENGTHS    0
#define SOURCES    1024

#define REPEAT(word, register) \
	MOVL         $word, DX; \
	VPBROADCASTD DX, register

#define LANES(bits, mask) \
	MOVQ  $bits, DX; \
	KMOVQ DX, mask

// JUMP moves the lanes of Z5 that are in mask by the table Z6, and doubles the table.
#define JUMP(mask) \
	VPERMI2B BEYOND, Z6, mask, Z5; \
	VPERMT2B BEYOND, Z6, Z6

// ADD_EARLIER adds to the running sums Z9 the totals Z10 of the groups of eight
// bytes that lie some groups earlier.
#define ADD_EARLIER(groups) \
	VALIGNQ $(8-groups), ZEROS, Z10, Z11; \
	VPADDW  Z11, Z9, Z9;                  \
	VPADDW  Z11, Z10, Z10

#define GIVE_UP_IF_TOO_FAR \
	VPMOVW2M Z31, K7; \
	KORTESTD K7, K7;  \
	JNZ      invalid

// func takeBlocks(dst, src []byte, readLimit, size int) (read, written int)
TEXT ·takeBlocks(SB), 0, $2048-80
	MOVQ       dst_base+0(FP), DI
	MOVQ       src_base+24(FP), SI
	MOVQ       readLimit+48(FP), R8
	VMOVDQU64  places<>(SB), PLACES
	VPTERNLOGD $0xFF, ALL_ONES, ALL_ONES, ALL_ONES
	VPXORD     ZEROS, ZEROS, ZEROS
	REPEAT(0x02020202, BYTES_2)
	REPEAT(0x20202020, BYTES_32)
	REPEAT(0x40404040, BYTES_64)
	REPEAT(0x03030303, SIZES)
	REPEAT(0x00E000E0, WORDS_E0)
	REPEAT(0x20002000, FARTHEST)
	REPEAT(0x07060706, LAST_WORD)
	MOVQ         $0x0F0E0F0E0F0E0F0E, DX
	MOVL         $0xAA, CX
	KMOVB        CX, K1
	VPBROADCASTQ DX, K1, LAST_WORD
	VPADDB       BYTES_64, PLACES, BEYOND
	VPSRLW       $8, BYTES_2, WORDS_2
	VPSRLW       $8, BYTES_32, WORDS_32
	VPSLLW       $15, ALL_ONES, WORDS_TOP
	LANES(0xCCCCCCCCCCCCCCCC, K1) // a lane is two equal bytes
	LANES(0xF0F0F0F0F0F0F0F0, K2)
	LANES(0xFF00FF00FF00FF00, K3)
	LANES(0xFFFF0000FFFF0000, K4)
	LANES(0xFFFFFFFF00000000, K5)
	VPSUBB BYTES_32, PLACES, Z0
	VPADDB BYTES_2, Z0, K5, SIZES // the upper half is the literals

	VPXORD  Z0, Z0, Z0    // each byte is the place of the next block's first token
	VPXORD  Z30, Z30, Z30 // each word is BX, or 8192 if that is less
	VPXORD  Z31, Z31, Z31 // a word turns negative at a match that reaches too far
	KXORD   K0, K0, K0
	MOVQ    $-64, AX      // where the block starts; the first is empty
	XORL    BX, BX        // bytes that the tokens so far give
	XORL    R10, R10      // tokens noted
	XORL    R13, R13
	PCALIGN $32

block:
	// Steps 1 and 2 are a block ahead of step 3, so that neither waits for the
	// other. They leave it each token's first three bytes, its place, and the lanes
	// that have a token.
	VPSRLW $8, Z12, Z1
	VPSRLW $8, Z13, Z2
	VPSRLW $8, Z14, Z3
	VPSRLW $8, Z5, Z15
	KMOVD  K0, K6
	LEAQ   -64(R8), CX
	SUBQ   AX, CX
	JLE    decode

	// Step 1.
	MOVL       $64, DX
	CMPQ       CX, DX
	CMOVQGT    DX, CX
	MOVQ       $-1, DX
	BZHIQ      CX, DX, DX
	KMOVQ      DX, K7
	VMOVDQU8.Z 64(SI)(AX*1), K7, Z12
	VMOVDQU8.Z 65(SI)(AX*1), K7, Z13
	VMOVDQU8.Z 66(SI)(AX*1), K7, Z14
	VPADDB     BYTES_32, Z12, Z4
	VPMINUB    BYTES_64, Z4, Z4
	VPERMI2B   BYTES_2, SIZES, Z4
	VMOVDQA64  PLACES, Z6
	VPADDB     PLACES, Z4, K7, Z6

	// Step 2.
	VMOVDQA64 Z0, Z5
	JUMP(K1)
	JUMP(K2)
	JUMP(K3)
	JUMP(K4)
	JUMP(K5)
	VPERMI2B     BEYOND, Z6, Z0
	VPSUBB       BYTES_64, Z0, Z0
	VPERMB       Z12, Z5, Z12
	VPERMB       Z13, Z5, Z13
	VPERMB       Z14, Z5, Z14
	SHLL         $8, CX
	VPBROADCASTW CX, Z6
	VPCMPUW      $1, Z6, Z5, K0

decode:
	// Step 3. Z7 becomes the lengths and Z8 the sources, first as if all were matches.
	VPCMPUW      $5, WORDS_E0, Z1, K7
	VPSRLW       $5, Z1, Z7
	VPADDW       Z2, Z7, K7, Z7
	VPADDW       WORDS_2, Z7, Z7
	VMOVDQU16    Z3, K7, Z2
	VPORD        WORDS_E0, Z1, Z8
	VPXORD       WORDS_E0, Z8, Z8
	VPSLLW       $8, Z8, Z8
	VPTERNLOGD   $0x11, Z2, Z8, Z8 // not (Z8 or Z2)
	VPCMPUW      $1, WORDS_32, Z1, K7
	VPSUBW       ALL_ONES, Z1, K7, Z7
	LEAQ         1(AX), DX
	SUBQ         R13, DX
	VPBROADCASTW DX, Z6
	VPADDW       Z6, Z15, K7, Z8
	VMOVDQU16.Z  Z7, K6, Z7

	// Z9 becomes the running sums of the lengths.
	VPSLLQ  $16, Z7, Z9
	VPADDW  Z7, Z9, Z9
	VPSLLQ  $32, Z9, Z10
	VPADDW  Z10, Z9, Z9
	VPSHUFB LAST_WORD, Z9, Z10
	ADD_EARLIER(1)
	ADD_EARLIER(2)
	ADD_EARLIER(4)

	// No distance is more than 8192, so the sum of all this fits a signed word.
	VPSUBW  Z7, Z8, Z11
	VPADDW  Z30, Z11, Z11
	VPADDW  Z9, Z11, Z11
	VPMINSW Z11, Z31, K6, Z31
	VPERMW  Z9, ALL_ONES, Z10
	VPADDW  Z10, Z30, Z30
	VPMINUW FARTHEST, Z30, Z30
	VPEXTRW $0, X10, DX
	ADDQ    DX, BX
	ADDQ    $64, AX
	TESTQ   DI, DI
	JZ      copied

	VPSUBW    Z8, ZEROS, Z11
	VPMINUW   WORDS_32, Z11, Z11
	VPCMPUW   $6, Z11, Z7, K7
	VPADDW    WORDS_TOP, Z7, K7, Z7
	VMOVDQU64 Z7, LENGTHS(SP)(R10*2)
	VMOVDQU64 Z8, SOURCES(SP)(R10*2)
	KMOVD     K6, DX
	POPCNTL   DX, DX
	ADDQ      DX, R10
	CMPQ      AX, R8
	JGE       copy
	CMPQ      R10, $MOST_NOTED
	JLE       block

copy:
	// Step 4.
	GIVE_UP_IF_TOO_FAR
	CMPQ    BX, size+56(FP)
	JGT     invalid
	ADDQ    SI, R13
	XORL    R9, R9
	JMP     nextToken
	PCALIGN $32

token:
	MOVWQSX SOURCES(SP)(R9*2), R11
	MOVWQSX LENGTHS(SP)(R9*2), CX
	INCQ    R9
	MOVQ    R13, R12
	TESTQ   R11, R11
	CMOVQLT DI, R12
	TESTQ   CX, CX
	JLT     longOrNear
	VMOVDQU (R12)(R11*1), Y1
	VMOVDQU Y1, (DI)
	ADDQ    CX, DI

nextToken:
	CMPQ R9, R10
	JLT  token
	XORL R10, R10
	MOVQ AX, R13

copied:
	CMPQ AX, R8
	JLT  block

	GIVE_UP_IF_TOO_FAR

	// Z0 is where the tokens ended, counted from AX. It may be negative.
	VMOVD   X0, DX
	MOVBQSX DX, DX
	ADDQ    DX, AX

done:
	MOVQ AX, read+64(FP)
	MOVQ BX, written+72(FP)
	VZEROUPPER
	RET

invalid:
	XORL AX, AX
	XORL BX, BX
	JMP  done

longOrNear:
	ANDL $0x7FFF, CX
	MOVQ DI, R12
	ADDQ CX, DI
	CMPQ R11, $-16
	JGT  repeat

chunk:
	VMOVDQU (R12)(R11*1), X1
	VMOVDQU X1, (R12)
	ADDQ    $16, R12
	CMPQ    R12, DI
	JCS     chunk
	JMP     nextToken

repeat:
	MOVB (R12)(R11*1), DX
	MOVB DX, (R12)
	INCQ R12
	CMPQ R12, DI
	JCS  repeat
	JMP  nextToken
