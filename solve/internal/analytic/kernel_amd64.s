//go:build !purego

#include "textflag.h"

// addClassAVX2 is addClassGo, four stations at a time. width is a multiple of 4,
// and it and points are above 0.
TEXT ·addClassAVX2(SB), NOSPLIT, $0-88
	MOVQ   out+0(FP), DI
	MOVQ   base+8(FP), BX
	MOVQ   before+16(FP), SI
	MOVQ   demand+24(FP), DX
	MOVQ   throughput+32(FP), R8
	MOVQ   width+40(FP), R9
	MOVQ   baseStep+48(FP), R10
	MOVQ   points+56(FP), CX
	VMOVSD think+64(FP), X5
	VMOVSD jobs+72(FP), X6
	VMOVSD jobsStep+80(FP), X7

point:
	VMOVUPD (SI), Y0
	VMULPD  (DX), Y0, Y0
	MOVQ    $4, AX
	CMPQ    AX, R9
	JGE     divide

residence:
	VMOVUPD (SI)(AX*8), Y1
	VMULPD  (DX)(AX*8), Y1, Y1
	VADDPD  Y1, Y0, Y0
	ADDQ    $4, AX
	CMPQ    AX, R9
	JLT     residence

divide:
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VUNPCKHPD    X0, X0, X1
	VADDSD       X1, X0, X0
	VADDSD       X5, X0, X0
	VDIVSD       X0, X6, X0
	VMOVSD       X0, (R8)
	VBROADCASTSD X0, Y0
	XORQ         AX, AX

queues:
	VMOVUPD (SI)(AX*8), Y1
	VMULPD  (DX)(AX*8), Y1, Y1
	VMULPD  Y0, Y1, Y1
	VADDPD  (BX)(AX*8), Y1, Y1
	VMOVUPD Y1, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, R9
	JLT     queues

	VADDSD X7, X6, X6
	LEAQ   (DI)(R9*8), DI
	LEAQ   (SI)(R9*8), SI
	LEAQ   (BX)(R10*8), BX
	ADDQ   $8, R8
	DECQ   CX
	JNZ    point

	VZEROUPPER
	RET
