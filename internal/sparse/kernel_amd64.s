//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// The loops whose plain twins are in kernel.go. A sweep holds the lines of a group's four rows in registers.
//
//	SI  the present group     R8   how many groups are left
//	R9  the present words     R10  the present values, or the table of counts
//	DI  byRow                 BX   byColumn
//	CX  the steps left in the group
//	R15  the next line to prefetch of the band that follows byRow
//	R11 – R14  the places in byColumn of the present step's entries

// EACH applies an operation to a group's rows: its number, the register of its entry's place, and those of its line.
#define EACH_Z(OP) OP(0, R11, Z0, Z0); OP(1, R12, Z1, Z1); OP(2, R13, Z2, Z2); OP(3, R14, Z3, Z3)
#define EACH_Y(OP) OP(0, R11, Y0, Y1); OP(1, R12, Y2, Y3); OP(2, R13, Y4, Y5); OP(3, R14, Y6, Y7)

#define ROW(k) MOVWLZX (group_rows+2*k)(SI), AX
#define LOAD_Z(k, p, v, w) ROW(k); VMOVUPD (DI)(AX*8), v
#define LOAD_Y(k, p, v, w) LOAD_Z(k, p, v, w); VMOVUPD 32(DI)(AX*8), w
#define STORE_Z(k, p, v, w) ROW(k); VMOVUPD v, (DI)(AX*8)
#define STORE_Y(k, p, v, w) STORE_Z(k, p, v, w); VMOVUPD w, 32(DI)(AX*8)
#define SKIP(k, p, v, w)

// A place is read a step before its use. On many virtual machines a load waits for the addresses of all earlier stores.
#define PLACE(k, p, v, w) MOVL (4*k)(R9), p
#define SHORT_PLACE(k, p, v, w) MOVWLZX (4*k)(R9), p

// These put an entry's value in every lane of f.
#define COUNT(k, f) MOVWLZX (4*k+2)(R9), DX; VBROADCASTSD (R10)(DX*8), f
#define VALUE(k, f) VBROADCASTSD (8*k)(R10), f

#define TAKE(at, p, v) VADDPD at(BX)(p*8), v, v
#define TAKE_TIMES(at, p, v, f) VFMADD231PD at(BX)(p*8), f, v
#define GIVE(at, p, v, spare) VADDPD at(BX)(p*8), v, spare; VMOVUPD spare, at(BX)(p*8)
#define GIVE_TIMES(at, p, v, f, spare) VMOVUPD at(BX)(p*8), spare; VFMADD231PD v, f, spare; VMOVUPD spare, at(BX)(p*8)

#define GATHER_ONE_Z(k, p, v, w) TAKE(0, p, v)
#define GATHER_COUNT_Z(k, p, v, w) COUNT(k, Z8); TAKE_TIMES(0, p, v, Z8)
#define GATHER_VALUE_Z(k, p, v, w) VALUE(k, Z8); TAKE_TIMES(0, p, v, Z8)
#define SCATTER_ONE_Z(k, p, v, w) GIVE(0, p, v, Z9)
#define SCATTER_COUNT_Z(k, p, v, w) COUNT(k, Z8); GIVE_TIMES(0, p, v, Z8, Z9)
#define SCATTER_VALUE_Z(k, p, v, w) VALUE(k, Z8); GIVE_TIMES(0, p, v, Z8, Z9)

#define GATHER_ONE_Y(k, p, v, w) TAKE(0, p, v); TAKE(32, p, w)
#define GATHER_COUNT_Y(k, p, v, w) COUNT(k, Y8); TAKE_TIMES(0, p, v, Y8); TAKE_TIMES(32, p, w, Y8)
#define GATHER_VALUE_Y(k, p, v, w) VALUE(k, Y8); TAKE_TIMES(0, p, v, Y8); TAKE_TIMES(32, p, w, Y8)
#define SCATTER_ONE_Y(k, p, v, w) GIVE(0, p, v, Y9); GIVE(32, p, w, Y9)
#define SCATTER_COUNT_Y(k, p, v, w) COUNT(k, Y8); GIVE_TIMES(0, p, v, Y8, Y9); GIVE_TIMES(32, p, w, Y8, Y9)
#define SCATTER_VALUE_Y(k, p, v, w) VALUE(k, Y8); GIVE_TIMES(0, p, v, Y8, Y9); GIVE_TIMES(32, p, w, Y8, Y9)

// ASK prefetches the line of a later entry.
#define ASK(k, p, v, w) MOVL (4*(const_lookAhead+k))(R9), AX; PREFETCHT0 (BX)(AX*8)

// ASK_LATER prefetches as many lines of the next band as a group has rows.
#define ASK_LATER(at) PREFETCHT1 (at); PREFETCHT1 64(at); PREFETCHT1 128(at); PREFETCHT1 192(at); ADDQ $256, at

#define STAY
#define NEXT_VALUES PREFETCHT0 2048(R10); ADDQ $32, R10

#define GROUPS(EACH, LOAD, EARLY, ENTRY, STORE, ADVANCE, READ, start, group, step) \
start: \
	EACH(READ); \
group: \
	EACH(LOAD); \
	ASK_LATER(R15); \
	MOVL group_length(SI), CX; \
	PCALIGN $32; \
step: \
	PREFETCHT0 1024(R9); \
	EACH(EARLY); \
	EACH(ENTRY); \
	ADDQ $16, R9; \
	EACH(READ); \
	ADVANCE; \
	DECL CX; \
	JNE  step; \
	EACH(STORE); \
	ADDQ $group__size, SI; \
	DECQ R8; \
	JNE  group; \
	VZEROUPPER; \
	RET

// SWEEP takes the sweep in AX.
#define SWEEP(EACH, LOAD, STORE, ONES, COUNTS, VALUES) \
	MOVQ (sweep_tile+tile_groups)(AX), SI; \
	MOVQ (sweep_tile+tile_groups+8)(AX), R8; \
	MOVQ (sweep_tile+tile_words)(AX), R9; \
	MOVQ (sweep_tile+tile_values)(AX), R10; \
	MOVQ sweep_byRow(AX), DI; \
	MOVQ sweep_byColumn(AX), BX; \
	LEAQ (8*const_bandSize)(DI), R15; \
	CMPQ sweep_coding(AX), $const_smallCounts; \
	JEQ  counts; \
	JGT  anyValues; \
	CMPB sweep_outgrowsCache(AX), $0; \
	JNE  farOnes; \
	GROUPS(EACH, LOAD, SKIP, ONES, STORE, STAY, PLACE, ones, oneGroup, oneStep); \
	GROUPS(EACH, LOAD, ASK, ONES, STORE, STAY, PLACE, farOnes, farOneGroup, farOneStep); \
	GROUPS(EACH, LOAD, SKIP, COUNTS, STORE, STAY, SHORT_PLACE, counts, countGroup, countStep); \
anyValues: \
	CMPB sweep_outgrowsCache(AX), $0; \
	JNE  farValues; \
	GROUPS(EACH, LOAD, SKIP, VALUES, STORE, NEXT_VALUES, PLACE, values, valueGroup, valueStep); \
	GROUPS(EACH, LOAD, ASK, VALUES, STORE, NEXT_VALUES, PLACE, farValues, farValueGroup, farValueStep)

// func gatherAVX512(s *sweep)
TEXT ·gatherAVX512(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), AX
	SWEEP(EACH_Z, LOAD_Z, STORE_Z, GATHER_ONE_Z, GATHER_COUNT_Z, GATHER_VALUE_Z)

// func scatterAVX512(s *sweep)
TEXT ·scatterAVX512(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), AX
	SWEEP(EACH_Z, LOAD_Z, SKIP, SCATTER_ONE_Z, SCATTER_COUNT_Z, SCATTER_VALUE_Z)

// func gatherAVX2(s *sweep)
TEXT ·gatherAVX2(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), AX
	SWEEP(EACH_Y, LOAD_Y, STORE_Y, GATHER_ONE_Y, GATHER_COUNT_Y, GATHER_VALUE_Y)

// func scatterAVX2(s *sweep)
TEXT ·scatterAVX2(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), AX
	SWEEP(EACH_Y, LOAD_Y, SKIP, SCATTER_ONE_Y, SCATTER_COUNT_Y, SCATTER_VALUE_Y)

// A mapping, which is in AX, keeps two sums and swaps them after each row, so that neither waits for the other.
//
//	SI, DI     the present rows of from and to     R8, R9  their strides, in bytes
//	R10 – R12  scales, multiples and weights       CX      the present row
//	R13, BX    the distances to the rows that are asked for early
#define BEGIN_MAPPING \
	MOVQ mapping_from(AX), SI; \
	MOVQ mapping_to(AX), DI; \
	MOVQ mapping_fromStride(AX), R8; \
	MOVQ mapping_toStride(AX), R9; \
	SHLQ $3, R8; \
	SHLQ $3, R9; \
	IMUL3Q $24, R8, R13; \
	IMUL3Q $24, R9, BX; \
	MOVQ mapping_scales(AX), R10; \
	MOVQ mapping_multiples(AX), R11; \
	MOVQ mapping_weights(AX), R12; \
	XORL CX, CX

#define NEXT_ROW \
	PREFETCHT0 (SI)(R13*1); \
	PREFETCHT0 56(SI)(R13*1); \
	PREFETCHT0 (DI)(BX*1); \
	PREFETCHT0 56(DI)(BX*1); \
	ADDQ R8, SI; \
	ADDQ R9, DI; \
	INCQ CX; \
	CMPQ CX, mapping_rows(AX); \
	JLT  row

#define MASK(width, k) MOVQ width(AX), CX; MOVL $1, DX; SHLL CX, DX; DECL DX; KMOVW DX, k

// func mapAVX512(m *mapping)
TEXT ·mapAVX512(SB), NOSPLIT, $0-8
	MOVQ m+0(FP), AX
	MASK(mapping_fromWidth, K1)
	MASK(mapping_toWidth, K2)
	BEGIN_MAPPING
	VMOVUPD mapping_factors(AX), Z0
	VMOVUPD mapping_offset(AX), Z1
	VXORPD  X2, X2, X2
	VXORPD  X3, X3, X3

row:
	VMULPD.Z          (SI), Z0, K1, Z4
	VFNMADD231PD.BCST (R11)(CX*8), Z1, Z4
	VMULPD.BCST       (R10)(CX*8), Z4, Z4
	VMOVUPD           Z4, K2, (DI)
	VFMADD132PD.BCST  (R12)(CX*8), Z2, Z4
	VMOVAPD           Z3, Z2
	VMOVAPD           Z4, Z3
	NEXT_ROW
	VADDPD  Z2, Z3, Z3
	VMOVUPD Z3, mapping_sum(AX)
	VZEROUPPER
	RET

#define MAP_HALF(at, factors, offset, sum, otherSum) \
	VMULPD       at(SI), factors, Y8; \
	VFNMADD231PD Y10, offset, Y8; \
	VMULPD       Y9, Y8, Y8; \
	VMOVUPD      Y8, at(DI); \
	VFMADD132PD  Y11, sum, Y8; \
	VMOVAPD      otherSum, sum; \
	VMOVAPD      Y8, otherSum

// func mapAVX2(m *mapping)
TEXT ·mapAVX2(SB), NOSPLIT, $0-8
	MOVQ m+0(FP), AX
	BEGIN_MAPPING
	VMOVUPD mapping_factors(AX), Y0
	VMOVUPD (mapping_factors+32)(AX), Y1
	VMOVUPD mapping_offset(AX), Y2
	VMOVUPD (mapping_offset+32)(AX), Y3
	VXORPD  X4, X4, X4
	VXORPD  X5, X5, X5
	VXORPD  X6, X6, X6
	VXORPD  X7, X7, X7

row:
	VBROADCASTSD (R10)(CX*8), Y9
	VBROADCASTSD (R11)(CX*8), Y10
	VBROADCASTSD (R12)(CX*8), Y11
	MAP_HALF(0, Y0, Y2, Y4, Y5)
	MAP_HALF(32, Y1, Y3, Y6, Y7)
	NEXT_ROW
	VADDPD  Y4, Y5, Y5
	VADDPD  Y6, Y7, Y7
	VMOVUPD Y5, mapping_sum(AX)
	VMOVUPD Y7, (mapping_sum+32)(AX)
	VZEROUPPER
	RET
