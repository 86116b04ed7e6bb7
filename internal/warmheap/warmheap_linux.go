package warmheap

import (
	"runtime"
	"syscall"
)

// ballast puts off the first collections. It is never touched, so it takes no memory.
var ballast []byte

func init() {
	ballast = make([]byte, 24<<20)
	runtime.KeepAlive(ballast)
	// The collection hands this block back to the allocator, which then fills it first.
	_ = syscall.Madvise(make([]byte, 64<<20), syscall.MADV_HUGEPAGE) // only a hint
	runtime.GC()
}
