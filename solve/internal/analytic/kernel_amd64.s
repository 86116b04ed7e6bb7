//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// advanceAVX2 is advanceGo, four stations at a time. width is a multiple of 4,
// and it, points and count are above 0.
TEXT ·advanceAVX2(SB), NOSPLIT, $0-48
	MOVQ out+0(FP), DI    // the point being computed
	MOVQ width+24(FP), R9
	XORQ CX, CX           // its number
	XORQ R10, R10         // its offset in bytes

point:
	MOVQ ones+8(FP), BX    // the base to add to
	MOVQ terms+16(FP), R8
	MOVQ count+40(FP), R11

class:
	MOVQ    term_before(R8), SI
	ADDQ    R10, SI
	MOVQ    term_demand(R8), DX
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
	VADDSD       term_think(R8), X0, X0
	VMOVSD       term_jobs(R8), X2
	VDIVSD       X0, X2, X0
	VADDSD       term_jobsStep(R8), X2, X2
	VMOVSD       X2, term_jobs(R8)
	MOVQ         term_throughput(R8), AX
	VMOVSD       X0, (AX)(CX*8)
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

	MOVQ DI, BX
	ADDQ $term__size, R8
	DECQ R11
	JNZ  class

	LEAQ (DI)(R9*8), DI
	LEAQ (R10)(R9*8), R10
	INCQ CX
	CMPQ CX, points+32(FP)
	JLT  point

	VZEROUPPER
	RET
