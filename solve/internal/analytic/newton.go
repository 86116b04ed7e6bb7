package analytic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// A workspace holds what one goroutine needs for Newton's method.
type workspace struct {
	byQueue, byRate []float64 // derivatives of each class's queue by the station's queue, and by ln throughput
	excess, slack   []float64 // by station
	missing         []float64 // by class; then the step in ln throughput
	diagonal        []float64
	jacobian        blas64.General
	pivots          []int
	factored        bool // jacobian holds the factors from a nearby point
}

func (a *approximation) newWorkspace() *workspace {
	return &workspace{
		byQueue: make([]float64, len(a.demand)), byRate: make([]float64, len(a.demand)),
		excess: make([]float64, a.stations), slack: make([]float64, a.stations),
		missing: make([]float64, a.classes), diagonal: make([]float64, a.classes), pivots: make([]int, a.classes),
		jacobian: matrix(a.classes, a.classes, make([]float64, a.classes*a.classes)),
	}
}

func matrix(rows, columns int, data []float64) blas64.General {
	return blas64.General{Rows: rows, Cols: columns, Stride: columns, Data: data}
}

func (w *workspace) copyFactors(from *workspace) {
	copy(w.jacobian.Data, from.jacobian.Data)
	copy(w.pivots, from.pivots)
	w.factored = from.factored
}

// newton reports whether it converged. Factoring the Jacobian is most of a step,
// so old factors serve for as long as they shrink the residual well.
func (c *core) newton(w *workspace) bool {
	previous := math.Inf(1)
	for range 100 {
		residual := c.linearise(w)
		if residual < 1e-13 || (c.rough && c.largestError(w) < 1e-6) {
			return !slices.ContainsFunc(c.classQueue, func(q float64) bool { return q < 0 })
		}
		c.eliminateQueues(w)
		if !w.factored || !(residual < previous/5) {
			w.factored = !math.IsNaN(residual) && c.factor(w)
		}
		if !w.factored {
			return false
		}
		c.step(w)
		previous = residual
	}
	w.factored = false
	return false
}

// largestError estimates, in jobs, how far the queues are from the solution.
func (c *core) largestError(w *workspace) float64 {
	largest := max(slices.Max(w.missing), -slices.Min(w.missing))
	for k, excess := range w.excess {
		largest = max(largest, math.Abs(excess)/w.slack[k])
	}
	return largest
}

// linearise evaluates the equations and their derivatives, and returns the largest
// relative residual.
func (c *core) linearise(w *workspace) (residual float64) {
	own := make([]float64, c.classes) // a job's share of its class
	for class, jobs := range c.population {
		if own[class] = 1 / float64(max(jobs, 1)); jobs == 0 {
			c.throughput[class] = 0
		}
		w.diagonal[class] = c.throughput[class] * c.model.Think[class]
		w.missing[class] = float64(jobs) - w.diagonal[class]
	}
	for k, queue := range c.queue {
		slope, stretch := c.slope[k], c.base[k]+c.slope[k]*queue
		bias, queues, byQueue, byRate := c.row(c.bias, k), c.row(c.classQueue, k), c.row(w.byQueue, k), c.row(w.byRate, k)
		var total, feedback float64
		for class, demand := range c.row(c.demand, k) {
			work := c.throughput[class] * demand
			relief := 1 / (1 + slope*work*own[class])
			q := work * relief * (stretch + slope*bias[class])
			queues[class], byQueue[class], byRate[class] = q, work*relief*slope, q*relief
			total, feedback = total+q, feedback+byQueue[class]
			w.missing[class] -= q
			w.diagonal[class] += q * relief
		}
		// At the solution the two forms of the slack are equal. The second stays
		// positive while a step overloads the station, as in an interior-point method.
		w.slack[k] = max(1-feedback, total/max(queue, 1e-300)-feedback, 1e-14)
		if queue == 0 {
			w.slack[k] = 1
		}
		w.excess[k] = total - queue
		residual = max(residual, math.Abs(w.excess[k])/(1e-9+queue))
	}
	for class, missing := range w.missing {
		residual = max(residual, math.Abs(missing)*own[class]/math.Sqrt(float64(c.stations)))
	}
	return residual
}

// eliminateQueues leaves one equation for each class.
func (c *core) eliminateQueues(w *workspace) {
	for k, slack := range w.slack {
		byQueue := c.row(w.byQueue, k)
		perSlack := 1 / slack
		for class := range byQueue {
			byQueue[class] *= perSlack
			w.missing[class] -= byQueue[class] * w.excess[k]
		}
	}
}

func (c *core) factor(w *workspace) bool {
	blas64.Gemm(blas.Trans, blas.NoTrans, 1, matrix(c.stations, c.classes, w.byQueue), matrix(c.stations, c.classes, w.byRate), 0, w.jacobian)
	for class, jobs := range c.population {
		if w.jacobian.Data[class*c.classes+class] += w.diagonal[class]; jobs == 0 {
			w.jacobian.Data[class*c.classes+class] = 1
		}
	}
	return lapack64.Getrf(w.jacobian, w.pivots)
}

// step moves as far as keeps every throughput and queue positive.
func (c *core) step(w *workspace) {
	const furthestFall = 0.8
	lapack64.Getrs(blas.NoTrans, w.jacobian, matrix(c.classes, 1, w.missing), w.pivots)
	length := min(1, furthestFall/max(1e-300, -slices.Min(w.missing)))
	for k := range c.queue {
		for class, byRate := range c.row(w.byRate, k) {
			w.excess[k] += byRate * w.missing[class]
		}
	}
	for k, queue := range c.queue {
		c.queue[k] = max(queue+length*w.excess[k]/w.slack[k], queue*(1-furthestFall))
	}
	for class := range c.throughput {
		c.throughput[class] *= 1 + length*w.missing[class]
	}
}
