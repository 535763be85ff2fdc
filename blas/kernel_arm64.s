//go:build !noasm

#include "textflag.h"

// A tile is up to 6 rows of 8 columns. V8–V31 hold its sums, four vectors to a
// row; V0–V3 hold a row of B, and V4–V7 entries of A.

// NEXT_ROW points `row` one row of A past `previous`, but not past the last (R9).
#define NEXT_ROW(previous, row) \
	ADD  R3, previous, row \
	CMP  R9, row           \
	CSEL HI, R9, row, row

#define ZERO(s0, s1, s2, s3) \
	VEOR s0.B16, s0.B16, s0.B16 \
	VEOR s1.B16, s1.B16, s1.B16 \
	VEOR s2.B16, s2.B16, s2.B16 \
	VEOR s3.B16, s3.B16, s3.B16

// MULTIPLY_ADD adds factor·(x0…x3) to s0…s3.
#define MULTIPLY_ADD(factor, x0, x1, x2, x3, s0, s1, s2, s3) \
	VFMLA factor.D2, x0.D2, s0.D2 \
	VFMLA factor.D2, x1.D2, s1.D2 \
	VFMLA factor.D2, x2.D2, s2.D2 \
	VFMLA factor.D2, x3.D2, s3.D2

#define ACCUMULATE(row, entry, s0, s1, s2, s3) \
	VLD1R.P (row)(R4), [entry.D2] \
	MULTIPLY_ADD(entry, V0, V1, V2, V3, s0, s1, s2, s3)

// STORE sets a row of C to α·sums + β·C, with α in V4 and β in V5. It reuses the
// sums for C, and does not read C if β is 0 (R2).
#define STORE(s0, s1, s2, s3) \
	ZERO(V0, V1, V2, V3)                             \
	MULTIPLY_ADD(V4, s0, s1, s2, s3, V0, V1, V2, V3) \
	CBZ    R2, 6(PC)                                 \
	VLD1   (R7), [s0.D2, s1.D2, s2.D2, s3.D2]        \
	MULTIPLY_ADD(V5, s0, s1, s2, s3, V0, V1, V2, V3) \
	VST1.P [V0.D2, V1.D2, V2.D2, V3.D2], (R7)(R8)    \
	SUB    $1, R0                                    \
	CBZ    R0, done

// func wideTileNEON(rows, depth int, alpha float64, a *float64, aRow, aCol int, b *float64, ldb int, beta float64, c *float64, ldc int)
TEXT ·wideTileNEON(SB), NOSPLIT, $0-88
	MOVD rows+0(FP), R0
	MOVD depth+8(FP), R1
	MOVD a+24(FP), R10
	MOVD aRow+32(FP), R3
	MOVD aCol+40(FP), R4
	MOVD b+48(FP), R5
	MOVD ldb+56(FP), R6
	MOVD c+72(FP), R7
	MOVD ldc+80(FP), R8
	LSL  $3, R3
	LSL  $3, R4
	LSL  $3, R6
	LSL  $3, R8
	SUB  $1, R0, R9
	MUL  R3, R9
	ADD  R10, R9
	NEXT_ROW(R10, R11)
	NEXT_ROW(R11, R12)
	NEXT_ROW(R12, R13)
	NEXT_ROW(R13, R14)
	NEXT_ROW(R14, R15)
	ZERO(V8, V9, V10, V11)
	ZERO(V12, V13, V14, V15)
	ZERO(V16, V17, V18, V19)
	ZERO(V20, V21, V22, V23)
	ZERO(V24, V25, V26, V27)
	ZERO(V28, V29, V30, V31)

loop:
	VLD1.P (R5)(R6), [V0.D2, V1.D2, V2.D2, V3.D2]
	ACCUMULATE(R10, V4, V8, V9, V10, V11)
	ACCUMULATE(R11, V5, V12, V13, V14, V15)
	ACCUMULATE(R12, V6, V16, V17, V18, V19)
	ACCUMULATE(R13, V7, V20, V21, V22, V23)
	ACCUMULATE(R14, V4, V24, V25, V26, V27)
	ACCUMULATE(R15, V5, V28, V29, V30, V31)
	SUB    $1, R1
	CBNZ   R1, loop

	MOVD alpha+16(FP), R2
	VDUP R2, V4.D2
	MOVD beta+64(FP), R2
	VDUP R2, V5.D2
	LSL  $1, R2 // Drops the sign.
	STORE(V8, V9, V10, V11)
	STORE(V12, V13, V14, V15)
	STORE(V16, V17, V18, V19)
	STORE(V20, V21, V22, V23)
	STORE(V24, V25, V26, V27)
	STORE(V28, V29, V30, V31)

done:
	RET
