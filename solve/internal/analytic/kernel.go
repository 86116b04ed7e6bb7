package analytic

// lanes is the number of float64s in an AVX vector.
const lanes = 4

// addClassGo is the inner loop of MVA. For each of len(throughput) points, of
// len(demand) floats each, it adds one class's queue lengths to base:
//
//	residence = demand ⊙ before
//	throughput = jobs / (think + Σ residence)
//	out = base + throughput·residence
//
// jobs grows by jobsStep a point. A base of one point serves them all. The slices
// may overlap, since each point is finished before the next is read.
//
// It rounds as the assembly does, so every machine gives the same bits. The
// conversions keep the compiler from fusing a multiplication with an addition.
func addClassGo(out, base, before, demand, throughput []float64, think, jobs, jobsStep float64) {
	width := len(demand)
	for point := range throughput {
		o, q, b := out[point*width:][:width], before[point*width:][:width], base[:width]
		if len(base) > width {
			b = base[point*width:][:width]
		}
		var s0, s1, s2, s3 float64
		for k := 0; k+lanes <= width; k += lanes {
			d, q := (*[lanes]float64)(demand[k:]), (*[lanes]float64)(q[k:])
			s0 += float64(d[0] * q[0])
			s1 += float64(d[1] * q[1])
			s2 += float64(d[2] * q[2])
			s3 += float64(d[3] * q[3])
		}
		x := jobs / ((s0 + s2) + (s1 + s3) + think)
		for k, d := range demand {
			o[k] = b[k] + float64(x*float64(d*q[k]))
		}
		throughput[point] = x
		jobs += jobsStep
	}
}
