package plan

import (
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

// lastStable is the share of its saturation point at which an open load's curve ends.
const lastStable = 0.98

func (p *planner) curve(ctx context.Context, l *load, h *Headroom, options HeadroomOptions) ([]Point, error) {
	loads := curveLoads(l, h, options)
	points := make([]Point, len(loads))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, total := range loads {
		group.Go(func() (err error) {
			network, solution := l.scaledTo(total), h.Solution
			if total != l.total {
				if solution, err = p.solve(ctx, network, effort{intervals: true, quick: true}); err != nil {
					return err
				}
			}
			sum := combine(solution, l.scales)
			points[i] = Point{
				Factor: total / l.total, Load: total, Utilization: shareInUse(solution, h.Bottleneck), Classes: solution.Classes,
				Throughput: sum.throughput, ThroughputInterval: sum.throughputInterval,
				ResponseTime: sum.response, ResponseTimeInterval: sum.responseInterval,
			}
			points[i].Asymptotic, points[i].Balanced, err = bounds(network, l.open)
			return err
		})
	}
	return points, group.Wait()
}

// curveLoads spreads the points closest where the curve bends, and includes the present load if it is stable.
func curveLoads(l *load, h *Headroom, options HeadroomOptions) []float64 {
	end := l.total * max(1.25, options.Reach, 1.5*h.Peak)
	if miss := h.FirstMiss; miss != nil && !math.IsInf(miss.Load, 1) {
		end = max(end, 1.1*miss.Load)
	}
	saturation := h.Saturation.Load
	bend := func(share float64) float64 { return share }
	switch {
	case math.IsInf(saturation, 1):
		end = max(end, 2*l.total)
	case !l.open:
		end = l.space().Clamp(max(end, 2.5*saturation, 4))
		// Half the points lie within twice the knee.
		power := max(math.Log2(end/max(2*saturation, 1)), 1)
		bend = func(share float64) float64 { return math.Pow(share, power) }
	case losesJobs(l.network):
		end = max(end, 1.5*saturation)
	default:
		end = lastStable * saturation
		bend = func(share float64) float64 { return 1 - math.Pow(1-share, 1.7) }
	}
	if end == 0 {
		return nil
	}
	var loads []float64
	if !l.open || l.total < saturation || losesJobs(l.network) {
		loads = append(loads, l.total)
	}
	count := options.Points - len(loads)
	for i := range count {
		total := end * max(bend(float64(i)/float64(max(count-1, 1))), 1e-3)
		if !l.open {
			total = math.Round(1 + (end-1)*bend(float64(i)/float64(max(count-1, 1))))
		}
		loads = append(loads, total)
	}
	slices.Sort(loads)
	return slices.Compact(loads)
}
