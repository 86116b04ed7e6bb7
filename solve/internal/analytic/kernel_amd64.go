//go:build !purego

package analytic

import "golang.org/x/sys/cpu"

func addClass(out, base, before, demand, throughput []float64, think, jobs, jobsStep float64) {
	if !cpu.X86.HasAVX2 {
		addClassGo(out, base, before, demand, throughput, think, jobs, jobsStep)
		return
	}
	width, points := len(demand), len(throughput)
	last, baseStep := width*points-1, 0
	_, _ = out[last], before[last] // the assembly checks no bounds
	if len(base) > width {
		_, baseStep = base[last], width
	}
	addClassAVX2(&out[0], &base[:width][0], &before[0], &demand[0], &throughput[0], width, baseStep, points, think, jobs, jobsStep)
}

//go:noescape
func addClassAVX2(out, base, before, demand, throughput *float64, width, baseStep, points int, think, jobs, jobsStep float64)
