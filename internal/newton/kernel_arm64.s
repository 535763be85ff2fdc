//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// A row of a strip fills four vector registers. These name them, by the first.
#define ROW0  [V0.S4, V1.S4, V2.S4, V3.S4]
#define ROW4  [V4.S4, V5.S4, V6.S4, V7.S4]
#define ROW8  [V8.S4, V9.S4, V10.S4, V11.S4]
#define ROW12 [V12.S4, V13.S4, V14.S4, V15.S4]
#define ROW16 [V16.S4, V17.S4, V18.S4, V19.S4]
#define ROW20 [V20.S4, V21.S4, V22.S4, V23.S4]
#define ROW24 [V24.S4, V25.S4, V26.S4, V27.S4]
#define ROW28 [V28.S4, V29.S4, V30.S4, V31.S4]

// Go's assembler lacks most vector arithmetic, so it is encoded here. These are d = n∘m, or d ±= n·m, in float32.
#define PLUS     0x4e20d400
#define TIMES    0x6e20dc00
#define OVER     0x6e20fc00
#define ADD_TO   0x4e20cc00
#define SUB_FROM 0x4ea0cc00
#define XOR      0x6e201c00

// The same in float64. MAGNITUDE takes no m.
#define WIDE_TIMES     0x6e60dc00
#define WIDE_MAX       0x4e60c400
#define WIDE_MAGNITUDE 0x4ee0f800

// These convert n to or from one half of a vector of float32.
#define NARROW_LOW  0x0e616800
#define NARROW_HIGH 0x4e616800
#define WIDEN_LOW   0x0e617800
#define WIDEN_HIGH  0x4e617800

// ONE works on single registers, which it takes by number. In BY_ROW all three are rows, and in BY_ONE m is not.
#define ONE(op, d, n, m) WORD $((op) | (m)<<16 | (n)<<5 | (d))
#define BY_ROW(op, d, n, m) ONE(op, d, n, m); ONE(op, d+1, n+1, m+1); ONE(op, d+2, n+2, m+2); ONE(op, d+3, n+3, m+3)
#define BY_ONE(op, d, n, m) ONE(op, d, n, m); ONE(op, d+1, n+1, m); ONE(op, d+2, n+2, m); ONE(op, d+3, n+3, m)
#define ZERO(d) BY_ROW(XOR, d, d, d)

// NEXT_ROW reads the row at R1. It points R5 at its sample in the strip at R0, and sets R6 to its count.
#define NEXT_ROW \
	MOVWU (const_rowsAhead*12)(R1), R5 \
	ADD   R5<<6, R0, R5                \
	PRFM  (R5), PLDL1KEEP              \
	LDPW  (R1), (R5, R6)               \
	ADD   R5<<6, R0, R5                \
	ADD   $8, R1

// NEXT_ENTRY reads the entry at R3. It points R7 at its column in the strip at R4, and fills V28 with its value.
#define NEXT_ENTRY \
	MOVWU   (const_entriesAhead*8)(R3), R7 \
	ADD     R4, R7                         \
	PRFM    (R7), PLDL1KEEP                \
	MOVWU.P 4(R3), R7                      \
	ADD     R4, R7                         \
	VLD1R.P 4(R3), [V28.S4]

// Rows: 0 a sum, 4 what was loaded, 8 offset, 12 gain, 16 keep, 20 squares.
TEXT ·gatherNEON(SB), NOSPLIT, $0-128
	MOVD samples_base+0(FP), R0
	MOVD rows_base+24(FP), R1
	MOVD rows_len+32(FP), R2
	MOVD entries_base+48(FP), R3
	MOVD in_base+72(FP), R4
	MOVD offset+96(FP), R8
	VLD1 (R8), ROW8
	MOVD gain+104(FP), R8
	VLD1 (R8), ROW12
	ZERO(20)
	MOVD keep+112(FP), R8
	CBZ  R8, row
	VLD1 (R8), ROW16

row:
	NEXT_ROW
	VLD1R.P 4(R1), [V28.S4]
	ZERO(0)
	BY_ONE(SUB_FROM, 0, 8, 28)
	CBZ     R6, summed

entry:
	NEXT_ENTRY
	VLD1 (R7), ROW4
	BY_ONE(ADD_TO, 0, 4, 28)
	SUB  $1, R6
	CBNZ R6, entry

summed:
	BY_ROW(TIMES, 0, 0, 12)
	CBZ  R8, store
	VLD1 (R5), ROW4
	BY_ROW(ADD_TO, 0, 4, 16)

store:
	VST1 ROW0, (R5)
	BY_ROW(ADD_TO, 20, 0, 0)
	SUB  $1, R2
	CBNZ R2, row
	MOVD squares+120(FP), R8
	VST1 ROW20, (R8)
	RET

// Rows: 0 a sample, 4 a sum, 12 gain.
TEXT ·scatterNEON(SB), NOSPLIT, $0-104
	MOVD out_base+0(FP), R4
	MOVD rows_base+24(FP), R1
	MOVD rows_len+32(FP), R2
	MOVD entries_base+48(FP), R3
	MOVD samples_base+72(FP), R0
	MOVD gain+96(FP), R8
	VLD1 (R8), ROW12

row:
	NEXT_ROW
	ADD  $4, R1
	CBZ  R6, next
	VLD1 (R5), ROW0
	BY_ROW(TIMES, 0, 0, 12)

entry:
	NEXT_ENTRY
	VLD1 (R7), ROW4
	BY_ONE(ADD_TO, 4, 0, 28)
	VST1 ROW4, (R7)
	SUB  $1, R6
	CBNZ R6, entry

next:
	SUB  $1, R2
	CBNZ R2, row
	RET

// Rows: 0 residual, 4 direction, 8 diagonal, 12 curvature, 16 shift, 20 length, 24 squares.
TEXT ·settleNEON(SB), NOSPLIT, $0-104
	MOVD residual_base+0(FP), R0
	MOVD direction_base+24(FP), R1
	MOVD ridge_base+48(FP), R2
	MOVD ridge_len+56(FP), R3
	MOVD curvature+72(FP), R8
	VLD1 (R8), ROW12
	MOVD shift+80(FP), R8
	VLD1 (R8), ROW16
	MOVD length+88(FP), R8
	VLD1 (R8), ROW20
	ZERO(24)

row:
	VLD1R.P 4(R2), [V28.S4]
	VLD1    (R0), ROW0
	VLD1.P  64(R1), ROW4
	BY_ONE(TIMES, 8, 16, 28)
	BY_ROW(TIMES, 4, 4, 8)
	BY_ROW(SUB_FROM, 0, 4, 20)
	VST1.P  ROW0, 64(R0)
	BY_ROW(PLUS, 8, 8, 12)
	BY_ROW(OVER, 4, 0, 8)
	BY_ROW(ADD_TO, 24, 0, 4)
	SUB     $1, R3
	CBNZ    R3, row
	MOVD    squares+96(FP), R8
	VST1    ROW24, (R8)
	RET

// Rows: 0 solution and then the next direction, 4 direction, 8 the shift's part, 12 what was loaded, 16 shift, 20 offset, 24 squares.
TEXT ·turnNEON(SB), NOSPLIT, $0-168
	MOVD solution_base+0(FP), R0
	MOVD direction_base+24(FP), R1
	MOVD residual_base+48(FP), R2
	MOVD ridge_base+72(FP), R3
	MOVD ridge_len+80(FP), R4
	MOVD centres_base+96(FP), R5
	MOVD curvature+120(FP), R6
	MOVD shift+128(FP), R7
	VLD1 (R7), ROW16
	MOVD length+136(FP), R7
	MOVD kept+144(FP), R8
	ZERO(20)
	ZERO(24)

row:
	VLD1R.P 4(R3), [V28.S4]
	VLD1R.P 4(R5), [V29.S4]
	VLD1    (R0), ROW0
	VLD1    (R1), ROW4
	VLD1    (R7), ROW12
	BY_ROW(ADD_TO, 0, 4, 12)
	VST1.P  ROW0, 64(R0)
	BY_ONE(TIMES, 8, 16, 28)
	VLD1    (R6), ROW12
	BY_ROW(PLUS, 12, 12, 8)
	VLD1.P  64(R2), ROW0
	BY_ROW(OVER, 0, 0, 12)
	VLD1    (R8), ROW12
	BY_ROW(ADD_TO, 0, 4, 12)
	VST1.P  ROW0, 64(R1)
	BY_ROW(TIMES, 8, 8, 0)
	BY_ROW(ADD_TO, 24, 8, 0)
	BY_ONE(ADD_TO, 20, 0, 29)
	SUB     $1, R4
	CBNZ    R4, row
	MOVD    squares+152(FP), R8
	VST1    ROW24, (R8)
	MOVD    offset+160(FP), R8
	VST1    ROW20, (R8)
	RET

// Rows: 0 the strip's, 20 offset, 24 squares.
TEXT ·momentsNEON(SB), NOSPLIT, $0-64
	MOVD strip_base+0(FP), R0
	MOVD centres_base+24(FP), R1
	MOVD centres_len+32(FP), R2
	ZERO(20)
	ZERO(24)

row:
	VLD1R.P 4(R1), [V28.S4]
	VLD1.P  64(R0), ROW0
	BY_ROW(ADD_TO, 24, 0, 0)
	BY_ONE(ADD_TO, 20, 0, 28)
	SUB     $1, R2
	CBNZ    R2, row
	MOVD    squares+48(FP), R8
	VST1    ROW24, (R8)
	MOVD    offset+56(FP), R8
	VST1    ROW20, (R8)
	RET

// A panel's six rows of the strip are rows 8 to 28, and one of `along` is row 0. The panels are at R4.
#define EACH_PANEL_ROW(do) do(ROW8); do(ROW12); do(ROW16); do(ROW20); do(ROW24); do(ROW28)
#define LOAD_ROW(row) VLD1.P 64(R0), row
#define STORE_ROW(row) VST1.P row, 64(R7)
#define THREE_OF_V VLD3R.P 12(R4), [V4.S4, V5.S4, V6.S4]

TEXT ·addAlongNEON(SB), NOSPLIT, $0-72
	MOVD strip_base+24(FP), R0
	MOVD strip_len+32(FP), R1
	MOVD panels_base+48(FP), R4

panel:
	MOVD along_base+0(FP), R2
	MOVD along_len+8(FP), R3
	EACH_PANEL_ROW(LOAD_ROW)

column:
	VLD1   (R2), ROW0
	THREE_OF_V
	BY_ONE(ADD_TO, 0, 8, 4)
	BY_ONE(ADD_TO, 0, 12, 5)
	BY_ONE(ADD_TO, 0, 16, 6)
	THREE_OF_V
	BY_ONE(ADD_TO, 0, 20, 4)
	BY_ONE(ADD_TO, 0, 24, 5)
	BY_ONE(ADD_TO, 0, 28, 6)
	VST1.P ROW0, 64(R2)
	SUB    $1, R3
	CBNZ   R3, column
	SUB    $const_panelRows, R1
	CBNZ   R1, panel
	RET

TEXT ·removeAlongNEON(SB), NOSPLIT, $0-72
	MOVD strip_base+0(FP), R0
	MOVD strip_len+8(FP), R1
	MOVD panels_base+48(FP), R4
	MOVD R0, R7

panel:
	MOVD along_base+24(FP), R2
	MOVD along_len+32(FP), R3
	EACH_PANEL_ROW(LOAD_ROW)

column:
	VLD1.P 64(R2), ROW0
	THREE_OF_V
	BY_ONE(SUB_FROM, 8, 0, 4)
	BY_ONE(SUB_FROM, 12, 0, 5)
	BY_ONE(SUB_FROM, 16, 0, 6)
	THREE_OF_V
	BY_ONE(SUB_FROM, 20, 0, 4)
	BY_ONE(SUB_FROM, 24, 0, 5)
	BY_ONE(SUB_FROM, 28, 0, 6)
	SUB    $1, R3
	CBNZ   R3, column
	EACH_PANEL_ROW(STORE_ROW)
	SUB    $const_panelRows, R1
	CBNZ   R1, panel
	RET

// LOAD_WIDE loads rows 16 and 20 with the float64s at R8.
#define LOAD_WIDE \
	VLD1.P 64(R8), ROW16 \
	VLD1   (R8), ROW20

// NEXT_SCALED loads rows 0 and 4 with the block's row at R0, whose stride is R1, times the scale at R2.
#define NEXT_SCALED \
	VLD1R.P 8(R2), [V28.D2]      \
	ADD     $64, R0, R7          \
	VLD1    (R0), ROW0           \
	VLD1    (R7), ROW4           \
	ADD     R1<<3, R0            \
	BY_ONE(WIDE_TIMES, 0, 0, 28) \
	BY_ONE(WIDE_TIMES, 4, 4, 28)

// NEXT_PLACE points R6 at the row of the strip at R4 whose place is at R5.
#define NEXT_PLACE \
	MOVWU.P 4(R5), R6 \
	ADD     R6<<6, R4, R6

TEXT ·largestNEON(SB), NOSPLIT, $0-64
	MOVD block_base+0(FP), R0
	MOVD stride+24(FP), R1
	MOVD scales_base+32(FP), R2
	MOVD scales_len+40(FP), R3
	MOVD sizes+56(FP), R8
	LOAD_WIDE

row:
	NEXT_SCALED
	BY_ONE(WIDE_MAGNITUDE, 0, 0, 0)
	BY_ONE(WIDE_MAGNITUDE, 4, 4, 0)
	BY_ROW(WIDE_MAX, 16, 16, 0)
	BY_ROW(WIDE_MAX, 20, 20, 4)
	SUB  $1, R3
	CBNZ R3, row
	VST1 ROW20, (R8)
	SUB  $64, R8
	VST1 ROW16, (R8)
	RET

#define NARROW(d, n) ONE(NARROW_LOW, d, n, 0); ONE(NARROW_HIGH, d, n+1, 0)

TEXT ·narrowNEON(SB), NOSPLIT, $0-112
	MOVD strip_base+0(FP), R4
	MOVD places_base+24(FP), R5
	MOVD block_base+48(FP), R0
	MOVD stride+72(FP), R1
	MOVD scales_base+80(FP), R2
	MOVD scales_len+88(FP), R3
	MOVD gain+104(FP), R8
	LOAD_WIDE

row:
	NEXT_SCALED
	BY_ROW(WIDE_TIMES, 0, 0, 16)
	BY_ROW(WIDE_TIMES, 4, 4, 20)
	NARROW(8, 0)
	NARROW(9, 2)
	NARROW(10, 4)
	NARROW(11, 6)
	NEXT_PLACE
	VST1 ROW8, (R6)
	SUB  $1, R3
	CBNZ R3, row
	RET

#define WIDEN(d, n) ONE(WIDEN_LOW, d, n, 0); ONE(WIDEN_HIGH, d+1, n, 0)

TEXT ·widenNEON(SB), NOSPLIT, $0-104
	MOVD block_base+0(FP), R0
	MOVD stride+24(FP), R1
	MOVD strip_base+32(FP), R4
	MOVD places_base+56(FP), R5
	MOVD scales_base+80(FP), R2
	MOVD scales_len+88(FP), R3

row:
	NEXT_PLACE
	VLD1    (R6), ROW8
	VLD1R.P 8(R2), [V28.D2]
	WIDEN(0, 8)
	WIDEN(2, 9)
	WIDEN(4, 10)
	WIDEN(6, 11)
	BY_ONE(WIDE_TIMES, 0, 0, 28)
	BY_ONE(WIDE_TIMES, 4, 4, 28)
	ADD     $64, R0, R7
	VST1    ROW0, (R0)
	VST1    ROW4, (R7)
	ADD     R1<<3, R0
	SUB     $1, R3
	CBNZ    R3, row
	RET
