//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// The loops whose plain twins are in kernel.go. A sweep holds the lines of a group's four rows in V16–V31.
//
//	R0  the present group     R1  how many groups are left
//	R2  the present words     R3  the present values, or the table of counts
//	R4  byRow                 R5  byColumn
//	R6  the steps left in the group
//	R7  the address of a line       V4  an entry's value, in both lanes

// EACH applies an operation to a group's rows: its number, and the registers of its line.
#define EACH(OP) \
	OP(0, V16, V17, V18, V19) \
	OP(1, V20, V21, V22, V23) \
	OP(2, V24, V25, V26, V27) \
	OP(3, V28, V29, V30, V31)

#define ROW(k) \
	MOVHU (group_rows+2*k)(R0), R7 \
	ADD   R7<<3, R4, R7

#define LOAD(k, a, b, c, d) \
	ROW(k) \
	VLD1 (R7), [a.D2, b.D2, c.D2, d.D2]

#define STORE(k, a, b, c, d) \
	ROW(k) \
	VST1 [a.D2, b.D2, c.D2, d.D2], (R7)

#define SKIP(k, a, b, c, d)

// ASK prefetches the line of a later entry.
#define ASK(k, a, b, c, d) \
	MOVWU (4*(const_lookAhead+k))(R2), R7 \
	ADD   R7<<3, R5, R7 \
	PRFM  (R7), PLDL1KEEP

// These decode an entry. ONE leaves V4 as it is, which is 1.
#define ONE(k) \
	MOVWU (4*k)(R2), R7 \
	ADD   R7<<3, R5, R7

#define COUNT(k) \
	MOVHU (4*k)(R2), R7 \
	MOVHU (4*k+2)(R2), R8 \
	ADD   R7<<3, R5, R7 \
	ADD   R8<<3, R3, R8 \
	VLD1R (R8), [V4.D2]

#define VALUE(k) \
	ONE(k) \
	VLD1R.P 8(R3), [V4.D2]

// MULTIPLY_ADD adds factor·(x0…x3) to s0…s3.
#define MULTIPLY_ADD(factor, x0, x1, x2, x3, s0, s1, s2, s3) \
	VFMLA factor.D2, x0.D2, s0.D2 \
	VFMLA factor.D2, x1.D2, s1.D2 \
	VFMLA factor.D2, x2.D2, s2.D2 \
	VFMLA factor.D2, x3.D2, s3.D2

#define TAKE(a, b, c, d) \
	VLD1 (R7), [V0.D2, V1.D2, V2.D2, V3.D2] \
	MULTIPLY_ADD(V4, V0, V1, V2, V3, a, b, c, d)

#define GIVE(a, b, c, d) \
	VLD1 (R7), [V0.D2, V1.D2, V2.D2, V3.D2] \
	MULTIPLY_ADD(V4, a, b, c, d, V0, V1, V2, V3) \
	VST1 [V0.D2, V1.D2, V2.D2, V3.D2], (R7)

#define GROUPS(EARLY, DECODE, USE, FINISH, group, step) \
group: \
	EACH(LOAD) \
	MOVWU group_length(R0), R6 \
step: \
	EACH(EARLY) \
	DECODE(0) \
	USE(V16, V17, V18, V19) \
	DECODE(1) \
	USE(V20, V21, V22, V23) \
	DECODE(2) \
	USE(V24, V25, V26, V27) \
	DECODE(3) \
	USE(V28, V29, V30, V31) \
	ADD  $16, R2 \
	SUB  $1, R6 \
	CBNZ R6, step \
	EACH(FINISH) \
	ADD  $group__size, R0 \
	SUB  $1, R1 \
	CBNZ R1, group \
	RET

// SWEEP takes the sweep in R7.
#define SWEEP(USE, FINISH) \
	MOVD  (sweep_tile+tile_groups)(R7), R0 \
	MOVD  (sweep_tile+tile_groups+8)(R7), R1 \
	MOVD  (sweep_tile+tile_words)(R7), R2 \
	MOVD  (sweep_tile+tile_values)(R7), R3 \
	MOVD  sweep_byRow(R7), R4 \
	MOVD  sweep_byColumn(R7), R5 \
	MOVD  sweep_coding(R7), R8 \
	MOVBU sweep_outgrowsCache(R7), R9 \
	FMOVD $1.0, F4 \
	VDUP  V4.D[0], V4.D2 \
	CMP   $const_smallCounts, R8 \
	BEQ   counts \
	BGT   anyValues \
	CBNZ  R9, farOnes \
	GROUPS(SKIP, ONE, USE, FINISH, ones, oneStep) \
	GROUPS(ASK, ONE, USE, FINISH, farOnes, farOneStep) \
	GROUPS(SKIP, COUNT, USE, FINISH, counts, countStep) \
anyValues: \
	CBNZ R9, farValues \
	GROUPS(SKIP, VALUE, USE, FINISH, values, valueStep) \
	GROUPS(ASK, VALUE, USE, FINISH, farValues, farValueStep)

// func gatherNEON(s *sweep)
TEXT ·gatherNEON(SB), NOSPLIT, $0-8
	MOVD s+0(FP), R7
	SWEEP(TAKE, STORE)

// func scatterNEON(s *sweep)
TEXT ·scatterNEON(SB), NOSPLIT, $0-8
	MOVD s+0(FP), R7
	SWEEP(GIVE, SKIP)

#define ZERO(v) VEOR v.B16, v.B16, v.B16

// MAP_PAIR maps two entries in place. V4 has the scale, V5 the multiple and V6 the weight. Go's assembler has no plain product of vectors.
#define MAP_PAIR(v, factors, offset, sum) \
	ZERO(V7) \
	VFMLA factors.D2, v.D2, V7.D2 \
	VFMLS V5.D2, offset.D2, V7.D2 \
	ZERO(v) \
	VFMLA V4.D2, V7.D2, v.D2 \
	VFMLA V6.D2, v.D2, sum.D2

// func mapNEON(m *mapping)
TEXT ·mapNEON(SB), NOSPLIT, $0-8
	MOVD m+0(FP), R0
	MOVD mapping_rows(R0), R1
	MOVD mapping_from(R0), R2
	MOVD mapping_to(R0), R3
	MOVD mapping_fromStride(R0), R4
	MOVD mapping_toStride(R0), R5
	LSL  $3, R4
	LSL  $3, R5
	MOVD mapping_scales(R0), R6
	MOVD mapping_multiples(R0), R7
	MOVD mapping_weights(R0), R8
	ADD  $mapping_factors, R0, R9
	VLD1 (R9), [V16.D2, V17.D2, V18.D2, V19.D2]
	ADD  $mapping_offset, R0, R9
	VLD1 (R9), [V20.D2, V21.D2, V22.D2, V23.D2]
	ZERO(V24)
	ZERO(V25)
	ZERO(V26)
	ZERO(V27)

row:
	ADD     R4<<4, R2, R9
	PRFM    (R9), PLDL1KEEP
	ADD     R5<<4, R3, R9
	PRFM    (R9), PSTL1KEEP
	VLD1.P  (R2)(R4), [V0.D2, V1.D2, V2.D2, V3.D2]
	VLD1R.P 8(R6), [V4.D2]
	VLD1R.P 8(R7), [V5.D2]
	VLD1R.P 8(R8), [V6.D2]
	MAP_PAIR(V0, V16, V20, V24)
	MAP_PAIR(V1, V17, V21, V25)
	MAP_PAIR(V2, V18, V22, V26)
	MAP_PAIR(V3, V19, V23, V27)
	VST1.P  [V0.D2, V1.D2, V2.D2, V3.D2], (R3)(R5)
	SUB     $1, R1
	CBNZ    R1, row
	ADD     $mapping_sum, R0, R9
	VST1    [V24.D2, V25.D2, V26.D2, V27.D2], (R9)
	RET
