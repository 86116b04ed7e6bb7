package lab

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/headroom-capacity/headroom/calibrate/internal/sweep"
	"github.com/headroom-capacity/headroom/solve"
)

// A model puts questions to one experiment's network. After the first error it
// answers NaN to all, so that its callers need check only once.
type model struct {
	ctx      context.Context
	data     *sweep.Data
	network  *solve.Network
	ceilings map[int]Forecast // by servers
	err      error
}

func station(n *solve.Network, name string) *solve.Station {
	return &n.Stations[slices.IndexFunc(n.Stations, func(s solve.Station) bool { return s.Name == name })]
}

// at returns the network with other clients and, unless servers is 0, another pool size.
func (m *model) at(clients float64, servers int) *solve.Network {
	n := m.network.Clone()
	n.Classes[0].Population = clients
	if servers > 0 {
		station(n, m.data.PoolName()).Servers = servers
	}
	return n
}

func (m *model) atPoint(p *sweep.Point) *solve.Network {
	n := m.at(p.Population, p.Servers)
	n.Classes[0].ThinkTime = p.Think
	for k, device := range m.data.Devices {
		if device.Role == sweep.Series {
			station(n, device.Name).Servers = m.data.ServersAt(p, k)
		}
	}
	return n
}

func (m *model) solve(n *solve.Network, meansOnly bool) *solve.Solution {
	if m.err == nil {
		var solution *solve.Solution
		if solution, m.err = solve.Solve(m.ctx, n, solve.Options{MeansOnly: meansOnly}); m.err == nil {
			return solution
		}
	}
	return &solve.Solution{Classes: []solve.ClassResult{{Throughput: math.NaN(), ResponseTime: math.NaN()}}}
}

func (m *model) throughput(clients float64, servers int) float64 {
	return m.solve(m.at(clients, servers), true).Classes[0].Throughput
}

func (m *model) forecast(clients float64, servers int) Forecast {
	c := m.solve(m.at(clients, servers), false).Classes[0]
	return Forecast{clients, servers, c.Throughput, c.ResponseTime, c.ThroughputInterval, c.ResponseTimeInterval}
}

// reach is the most clients that the model is asked about. A pool of limited size
// levels off, so it can be followed further than a system with no known limit.
func (m *model) reach(servers int) float64 {
	if servers == 0 && len(m.data.Devices) == 0 {
		return math.Ceil(2 * m.data.MostClients())
	}
	return math.Ceil(4 * max(m.data.MostClients(), float64(servers)))
}

// ceiling returns the highest throughput, at about the fewest clients that give it.
func (m *model) ceiling(servers int) Forecast {
	if f, seen := m.ceilings[servers]; seen {
		return f
	}
	best, most := 1.0, 0.0
	for _, clients := range ladder(m.reach(servers), 1.25) {
		if x := m.throughput(clients, servers); x > 1.001*most {
			best, most = clients, x
		}
	}
	m.ceilings[servers] = m.forecast(best, servers)
	return m.ceilings[servers]
}

// sustained is the throughput with clients to spare. It is below the ceiling where
// the pool's rate falls once too many of its servers are busy.
func (m *model) sustained(servers int) Forecast {
	ceiling := m.ceiling(servers)
	if clients := max(m.data.MostClients(), 2*float64(servers)); clients > ceiling.Clients && m.throughput(clients, servers) < 0.99*ceiling.Throughput {
		return m.forecast(clients, servers)
	}
	return ceiling
}

// ladder returns whole numbers from 1 to top, each about ratio times the last.
func ladder(top, ratio float64) []float64 {
	var rungs []float64
	for v := 1.0; v < top; v = max(v+1, math.Round(v*ratio)) {
		rungs = append(rungs, v)
	}
	return append(rungs, top)
}

// fewest returns the least whole number up to top for which enough holds, or top.
func fewest(top float64, enough func(float64) bool) float64 {
	return float64(1 + sort.Search(int(top)-1, func(i int) bool { return enough(float64(i + 1)) }))
}
