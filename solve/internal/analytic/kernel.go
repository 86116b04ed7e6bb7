package analytic

// lanes is the number of float64s in an AVX vector.
const lanes = 4

// A term is one class's part in the inner loop of MVA, along a run of points.
// The assembly knows its layout.
type term struct {
	before     []float64 // one plus the queues with a job of the class less, point by point
	demand     []float64
	throughput []float64 // set, point by point
	think      float64
	jobs       float64 // grows by jobsStep a point
	jobsStep   float64
}

// advanceGo is the inner loop of MVA. For each point of out, of len(ones) floats,
// it adds each term's queue lengths to ones:
//
//	residence = demand ⊙ before
//	throughput = jobs / (think + Σ residence)
//	out += throughput·residence
//
// The first term's before may be out itself, and any term's may be the point
// before in out. All classes are done for one point before the next, so that the
// processor can overlap the divisions.
//
// It rounds as the assembly does, so every machine gives the same bits. The
// conversions keep the compiler from fusing a multiplication with an addition.
func advanceGo(out, ones []float64, terms []term) {
	width := len(ones)
	for point := range len(out) / width {
		base, sums := ones, out[point*width:][:width]
		for i := range terms {
			t := &terms[i]
			demand, before := t.demand[:width], t.before[point*width:][:width]
			var s0, s1, s2, s3 float64
			for k := 0; k+lanes <= width; k += lanes {
				d, q := (*[lanes]float64)(demand[k:]), (*[lanes]float64)(before[k:])
				s0 += float64(d[0] * q[0])
				s1 += float64(d[1] * q[1])
				s2 += float64(d[2] * q[2])
				s3 += float64(d[3] * q[3])
			}
			x := t.jobs / ((s0 + s2) + (s1 + s3) + t.think)
			for k, b := range base[:width] {
				sums[k] = b + float64(x*float64(demand[k]*before[k]))
			}
			t.throughput[point], base = x, sums
			t.jobs += t.jobsStep
		}
	}
}
