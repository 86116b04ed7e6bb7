package solve

// A Network is a queueing network. Times are seconds and rates are per second.
type Network struct {
	Classes  []Class
	Stations []Station
	// Calibration, if not nil, says how far a model made from measurements can be trusted.
	Calibration *Calibration
}

// A Class is a stream of statistically alike jobs.
type Class struct {
	Name string
	// Open tells a class that arrives from outside from one with a fixed population.
	Open        bool
	ArrivalRate float64 // open; ≥ 0
	Population  float64 // closed; ≥ 0, and may be fractional
	ThinkTime   float64 // closed; ≥ 0
}

// A Kind says whether jobs at a station compete.
type Kind string

// The kinds of station. The empty Kind is Queue.
const (
	Queue Kind = "queue"
	Delay Kind = "delay"
)

// A Discipline is the order in which a station serves its jobs.
type Discipline string

// The disciplines. The empty Discipline is ProcessorSharing.
const (
	ProcessorSharing Discipline = "ps"
	FCFS             Discipline = "fcfs"
	LCFSPreemptive   Discipline = "lcfs-pr"
)

// A Station is a device at which jobs are served.
type Station struct {
	Name       string
	Kind       Kind
	Discipline Discipline
	// Servers caps the jobs in service. 0 means one server, or no cap where
	// Speedup or Scaling is given.
	Servers int
	// Speedup is the rate with 1, 2, … jobs in service, relative to one. Its last
	// value holds from there on.
	Speedup []float64
	// Scaling gives the speedup as a law instead of a table.
	Scaling *Scaling
	// Demand is the service that one job needs over all its visits, by class name.
	Demand map[string]float64
	// Visits is the number of visits per job, by class name; 1 where absent.
	Visits map[string]float64
}

// Rate returns the station's rate with n jobs present, relative to one job.
func (s *Station) Rate(n int) float64 {
	if n <= 0 {
		return 0
	}
	if s.Kind == Delay {
		return float64(n)
	}
	if s.Servers > 0 {
		n = min(n, s.Servers)
	}
	switch {
	case s.Scaling != nil:
		return s.Scaling.speedup(n)
	case len(s.Speedup) > 0:
		return s.Speedup[min(n, len(s.Speedup))-1]
	case s.Servers > 0:
		return float64(n)
	}
	return 1
}
