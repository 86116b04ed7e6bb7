//go:build !amd64 || purego

package analytic

func addClass(out, base, before, demand, throughput []float64, think, jobs, jobsStep float64) {
	addClassGo(out, base, before, demand, throughput, think, jobs, jobsStep)
}
