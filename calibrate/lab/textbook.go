package lab

import (
	"cmp"
	"math"
	"slices"

	"github.com/headroom-capacity/headroom/calibrate/internal/sweep"
	"github.com/headroom-capacity/headroom/solve"
)

// compare fills in each point's outcomes, and returns the models with their errors.
func (m *model) compare(points []Point) []Model {
	models := []Model{{Name: "M/M/1"}, {Name: "M/M/m"}, {Name: "network"}}
	sizes := m.data.ServerLevels()
	for _, servers := range sizes {
		models[0].Inputs = append(models[0].Inputs, m.oneServer(servers))
		models[1].Inputs = append(models[1].Inputs, m.manyServers(servers))
		models[2].Inputs = append(models[2].Inputs, m.networkInput(servers))
	}
	for i := range points {
		p, size := &m.data.Points[i], slices.Index(sizes, points[i].Servers)
		fitted := m.solve(m.atPoint(p), true).Classes[0]
		points[i].Outcomes = []Outcome{
			m.textbook(models[0].Inputs[size], p),
			m.textbook(models[1].Inputs[size], p),
			{Throughput: fitted.Throughput, ResponseTime: fitted.ResponseTime},
		}
		for j, o := range points[i].Outcomes {
			models[j].ThroughputError += math.Abs(o.Throughput/p.Throughput.Mean-1) / float64(len(points))
			models[j].ResponseTimeError += math.Abs(o.ResponseTime/points[i].ResponseTime.Value-1) / float64(len(points))
		}
	}
	return models
}

func newInput(servers int, service, delay float64) Input {
	return Input{Servers: servers, ServiceTime: service, ServiceRate: 1 / service, Delay: max(delay, 0)}
}

// oneServer sees the whole system as one server, as fast as its fastest run.
func (m *model) oneServer(servers int) Input {
	fastest := 0.0
	for _, p := range m.data.Points {
		for _, r := range p.Runs {
			if p.Servers == servers {
				fastest = max(fastest, r.Throughput)
			}
		}
	}
	return newInput(1, 1/fastest, 0)
}

// manyServers keeps the service time of the lightest load. Without a pool, it
// takes as many servers as the highest throughput needs.
func (m *model) manyServers(servers int) Input {
	lightest := slices.MinFunc(m.data.Points, func(a, b sweep.Point) int { return cmp.Compare(a.Population, b.Population) })
	if servers == 0 {
		return newInput(max(int(math.Round(lightest.Inside*m.oneServer(0).ServiceRate)), 1), lightest.Inside, 0)
	}
	use := lightest.Uses[m.data.Pool]
	service := use.Demand
	if !(service > 0) {
		service = m.networkInput(servers).ServiceTime
	}
	if use.Residence > 0 {
		return newInput(servers, service, lightest.Inside-use.Residence)
	}
	return newInput(servers, service, m.networkInput(servers).Delay)
}

func (m *model) networkInput(servers int) Input {
	var service, others float64
	for _, s := range m.network.Stations {
		if s.Name == m.data.PoolName() {
			service = s.Demand[m.data.Class]
		} else {
			others += s.Demand[m.data.Class]
		}
	}
	return newInput(servers, service, others)
}

// textbook solves a queue twice: closed, from the clients alone, and open, at the
// measured throughput.
func (m *model) textbook(in Input, p *sweep.Point) Outcome {
	const class = "requests"
	queue := []solve.Station{{Name: "queue", Servers: in.Servers, Demand: map[string]float64{class: in.ServiceTime}}}
	closed := m.solve(&solve.Network{
		Classes: []solve.Class{{Name: class, Population: p.Population, ThinkTime: p.Think + in.Delay}}, Stations: queue,
	}, true).Classes[0]

	arrivals, endless := p.Throughput.Mean, math.Inf(1)
	open := &OpenOutcome{Intensity: arrivals * in.ServiceTime / float64(in.Servers), WaitTime: endless, ResponseTime: endless, Jobs: endless}
	if open.Intensity < 1-1e-9 {
		stay := m.solve(&solve.Network{
			Classes: []solve.Class{{Name: class, Open: true, ArrivalRate: arrivals}}, Stations: queue,
		}, true).Classes[0].ResponseTime
		open.WaitTime, open.ResponseTime, open.Jobs = max(stay-in.ServiceTime, 0), stay+in.Delay, arrivals*stay
	}
	return Outcome{Throughput: closed.Throughput, ResponseTime: closed.ResponseTime + in.Delay, Open: open}
}
