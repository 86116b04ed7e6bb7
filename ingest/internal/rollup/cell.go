package rollup

import "github.com/headroom-capacity/headroom/operational"

// The sums of a cell. Those from response on are weighted by visits where the
// cell counts any, else by seconds.
const (
	arrivals = iota
	completions
	busy
	queue
	servers
	population
	response
	service
	think
	numSums
)

// A cell is what one series measured within one period. It is an Observation
// without pointers, which the garbage collector need not look into.
type cell struct {
	span    // from its first row's start to its last row's end
	seconds float64
	// idle is the seconds in which nothing was done and no service time was
	// stated, since an idle device has none.
	idle float64
	sums [numSums]operational.Sum
}

func cellOf(start, end int64, o *operational.Observation) cell {
	return cell{span: span{start, end}, seconds: o.Duration, sums: [numSums]operational.Sum{
		o.Arrivals, o.Completions, o.Busy, o.Queue, o.Servers, o.Population, o.Response, o.Service, o.Think,
	}}
}

func (c *cell) observation(device, class string) operational.Observation {
	s := &c.sums
	o := operational.Observation{
		Device: device, Class: class,
		Duration: max(s[arrivals].Weight, s[completions].Weight, s[busy].Weight, s[queue].Weight),
		Arrivals: s[arrivals], Completions: s[completions], Busy: s[busy], Queue: s[queue], Servers: s[servers],
		Population: s[population], Response: s[response], Service: s[service], Think: s[think],
	}
	if o.Duration == 0 {
		o.Duration = c.seconds
	}
	return o
}

// add extends c by the same series at another time.
func (c *cell) add(other *cell) {
	c.span = span{min(c.start, other.start), max(c.end, other.end)}
	c.seconds += other.seconds
	c.idle += other.idle
	c.weighAlike(other)
	for i := range c.sums {
		c.sums[i].Total += other.sums[i].Total
		c.sums[i].Weight += other.sums[i].Weight
	}
}

// visits are the completions, or the arrivals where only those were counted.
func (c *cell) visits() operational.Sum {
	if c.sums[completions].Known() {
		return c.sums[completions]
	}
	return c.sums[arrivals]
}

// weight is what a mean time per visit counts for in a cell of one row.
func (c *cell) weight() float64 {
	if visits := c.visits(); visits.Known() {
		return visits.Total
	}
	return c.seconds
}

// weighAlike turns seconds into visits in the weights of a cell that counts
// none, at the throughput of the other.
func (c *cell) weighAlike(other *cell) {
	counted, uncounted := c, other
	if counted.visits().Known() == uncounted.visits().Known() {
		return
	}
	if other.visits().Known() {
		counted, uncounted = other, c
	}
	if rate := counted.visits().Mean(); rate > 0 {
		for i := response; i < numSums; i++ {
			uncounted.sums[i] = scaled(uncounted.sums[i], rate, 1)
		}
	}
}

func scaled(s operational.Sum, times, per float64) operational.Sum {
	return operational.Sum{Total: s.Total * times / per, Weight: s.Weight * times / per}
}

// part returns the share of c between two instants.
func (c *cell) part(start, end int64) cell {
	times, per := seconds(end-start), c.span.seconds()
	part := cell{span: span{start, end}, seconds: c.seconds * times / per, idle: c.idle * times / per}
	for i, sum := range c.sums {
		part.sums[i] = scaled(sum, times, per)
	}
	return part
}

// countIdle counts idle seconds as observed by a measure that comes from service times.
func (c *cell) countIdle(t traits) {
	switch {
	case t&busyFromService != 0:
		c.sums[busy].Weight += min(c.idle, max(0, c.sums[completions].Weight-c.sums[busy].Weight))
	case t&completionsFromService != 0:
		c.sums[completions].Weight += min(c.idle, max(0, c.sums[busy].Weight-c.sums[completions].Weight))
	}
	c.idle = 0
}
