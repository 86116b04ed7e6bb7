//go:build !purego

package analytic

import "golang.org/x/sys/cpu"

func advance(out, ones []float64, terms []term) {
	if !cpu.X86.HasAVX2 {
		advanceGo(out, ones, terms)
		return
	}
	width, points := len(ones), len(out)/len(ones)
	for i := range terms { // the assembly checks no bounds
		t := &terms[i]
		_, _, _ = t.before[len(out)-1], t.demand[width-1], t.throughput[points-1]
	}
	advanceAVX2(&out[0], &ones[0], &terms[0], width, points, len(terms))
}

//go:noescape
func advanceAVX2(out, ones *float64, terms *term, width, points, count int)
