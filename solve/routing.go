package solve

import (
	"cmp"
	"fmt"
	"slices"
)

// A place is a station and a class. An empty station is the start of a job.
type place struct{ station, class string }

// A walk is the Markov chain of the places that one chain's jobs pass through.
// An open job that finishes is replaced by the next arrival.
type walk struct {
	places []place
	index  map[place]int
	steps  [][]step // by place
	starts int      // places[:starts] are where the load enters
}

type step struct {
	to          int
	probability float64
}

// route sets the visits and demands of a chain's classes from the routing.
func (f *flows) route(n *Network, ch *chain) error {
	w, err := newWalk(n, ch)
	if err != nil {
		return err
	}
	visits, err := w.visitsPerJob()
	if err != nil {
		return err
	}
	classes, stations := indexOf(n.classNames()), indexOf(n.stationNames())
	for _, c := range ch.classes {
		f.stays[c] = 0
		for _, s := range f.stations {
			s.demand[c], s.visits[c] = 0, 0
		}
	}
	ch.think = 0
	work := 0.0
	for i, p := range w.places {
		c := classes[p.class]
		if p.station == "" {
			f.stays[c] += visits[i]
			ch.think += visits[i] * n.Classes[c].ThinkTime
		} else {
			s := f.stations[stations[p.station]]
			s.visits[c], s.demand[c] = visits[i], visits[i]*s.Demand[p.class]
			work += s.demand[c]
		}
		for _, next := range w.steps[i] {
			if to := w.places[next.to]; to.station != "" && to.class != p.class {
				f.stays[classes[to.class]] += visits[i] * next.probability
			}
		}
	}
	if ch.most > 0 && work+ch.think <= tinyTime {
		return fmt.Errorf("class %q has no service time on its route and no think_time, so its throughput has no bound", w.places[0].class)
	}
	return nil
}

func newWalk(n *Network, ch *chain) (*walk, error) {
	routes := map[place][]Route{}
	for _, r := range n.Routing {
		if from := (place{r.From, r.Class}); r.Probability > 0 {
			routes[from] = append(routes[from], r)
		}
	}
	w := &walk{index: map[place]int{}}
	var arrivals []step
	for _, c := range ch.classes {
		class := &n.Classes[c]
		start, load := place{class: class.Name}, class.ArrivalRate+class.meanPopulation()
		if ch.rate+ch.mean == 0 && len(routes[start]) > 0 {
			load = 1 // without any load, visits are those that a first job would make
		}
		if load > 0 {
			arrivals = append(arrivals, step{w.add(start), load})
		}
	}
	if w.starts = len(w.places); w.starts == 0 {
		return nil, noStart(n.Classes[ch.classes[0]].Name)
	}
	finish := func(from int, class string, probability float64) {
		if !ch.open {
			to := w.add(place{class: class})
			w.steps[from] = append(w.steps[from], step{to, probability})
			return
		}
		for _, a := range arrivals {
			w.steps[from] = append(w.steps[from], step{a.to, probability * a.probability / totalProbability(arrivals)})
		}
	}
	for i := 0; i < len(w.places); i++ {
		from := w.places[i]
		if from.station == "" && len(routes[from]) == 0 {
			return nil, noStart(from.class)
		}
		w.follow(i, routes[from], finish)
	}
	return w, nil
}

func noStart(class string) error {
	return fmt.Errorf("jobs start in class %q, but no route says where: add one with a station in to, and no from", class)
}

func totalProbability(steps []step) (total float64) {
	for _, s := range steps {
		total += s.probability
	}
	return total
}

func (w *walk) add(p place) int {
	if _, known := w.index[p]; !known {
		w.index[p] = len(w.places)
		w.places, w.steps = append(w.places, p), append(w.steps, nil)
	}
	return w.index[p]
}

// follow adds the steps out of one place.
func (w *walk) follow(from int, routes []Route, finish func(from int, class string, probability float64)) {
	total := 0.0
	for _, r := range routes {
		total += r.Probability
	}
	scale := 1.0
	if total > 1 || (len(routes) > 1 && total > 1-probabilityTolerance) {
		scale = 1 / total // three times 0.333333 is meant as 1
	} else if total < 1 {
		finish(from, w.places[from].class, 1-total)
	}
	for _, r := range routes {
		class := cmp.Or(r.ToClass, r.Class)
		if r.To == "" {
			finish(from, class, r.Probability*scale)
			continue
		}
		to := w.add(place{r.To, class})
		w.steps[from] = append(w.steps[from], step{to, r.Probability * scale})
	}
}

// visitsPerJob returns how often each place is visited for each job that starts.
func (w *walk) visitsPerJob() ([]float64, error) {
	root, err := w.recurrentStart()
	if err != nil {
		return nil, err
	}
	visits, starts := w.stationary(root), 0.0
	for i, p := range w.places {
		if p.station == "" {
			starts += visits[i]
		}
	}
	for i := range visits {
		visits[i] /= starts
	}
	return visits, nil
}

// recurrentStart returns a start to which jobs come back from every place.
func (w *walk) recurrentStart() (int, error) {
	finishes := make([]bool, len(w.places))
	for root, p := range w.places {
		if p.station != "" {
			continue
		}
		leads := w.leadingTo(root)
		if !slices.Contains(leads, false) {
			return root, nil
		}
		for i := range leads {
			finishes[i] = finishes[i] || leads[i]
		}
	}
	if i := slices.Index(finishes, false); i >= 0 {
		return 0, fmt.Errorf("jobs of class %q that reach station %q never finish: leave out the route that starts a new job, "+
			"so that the probabilities there add up to less than 1", w.places[i].class, w.places[i].station)
	}
	return 0, fmt.Errorf("the classes that switch with %q end up in separate groups, so their populations depend on chance", w.places[0].class)
}

func (w *walk) leadingTo(target int) []bool {
	leads := make([]bool, len(w.places))
	leads[target] = true
	for changed := true; changed; {
		changed = false
		for i, steps := range slices.Backward(w.steps) {
			if !leads[i] && slices.ContainsFunc(steps, func(s step) bool { return leads[s.to] }) {
				leads[i], changed = true, true
			}
		}
	}
	return leads
}

// stationary solves the balance equations, with 1 at the root, by the elimination
// of Grassmann, Taksar and Heyman (Operations Research 33, 1985), which never subtracts.
func (w *walk) stationary(root int) []float64 {
	size := len(w.places)
	rootFirst := func(i int) int { return (i - root + size) % size }
	p := make([][]float64, size)
	for i, steps := range w.steps {
		p[rootFirst(i)] = make([]float64, size)
		for _, s := range steps {
			p[rootFirst(i)][rootFirst(s.to)] += s.probability
		}
	}
	for last := size - 1; last > 0; last-- {
		leaving := total(p[last][:last])
		for _, row := range p[:last] {
			if row[last] /= leaving; row[last] > 0 {
				for j, onward := range p[last][:last] {
					row[j] += row[last] * onward
				}
			}
		}
	}
	ratios := make([]float64, size)
	ratios[0] = 1
	for j := 1; j < size; j++ {
		for i := range j {
			ratios[j] += ratios[i] * p[i][j]
		}
	}
	return append(ratios[size-root:], ratios[:size-root]...)
}

func total(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum
}
