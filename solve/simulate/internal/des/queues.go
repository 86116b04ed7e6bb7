package des

import "math"

// none marks the absence of a job.
const none int32 = -1

// A timer is a job and the instant, on some clock, at which it is due.
type timer struct {
	due float64
	job int32
}

// timers is a binary min-heap. container/heap would box each element.
type timers []timer

func (h *timers) push(t timer) {
	*h = append(*h, t)
	h.siftUp(len(*h)-1, t)
}

func (h timers) siftUp(i int, t timer) {
	for i > 0 {
		parent := (i - 1) / 2
		if h[parent].due <= t.due {
			break
		}
		h[i], i = h[parent], parent
	}
	h[i] = t
}

// remove takes out the timer at position i; position 0 is due first.
func (h *timers) remove(i int) timer {
	heap, size := *h, len(*h)-1
	removed, last := heap[i], heap[size]
	heap = heap[:size]
	*h = heap
	if i == size {
		return removed
	}
	// The last timer nearly always belongs near the bottom, so sink the hole all
	// the way and let the timer rise from there.
	for child := 2*i + 1; child < size; child = 2*i + 1 {
		if child+1 < size {
			child += oneIf(heap[child+1].due < heap[child].due)
		}
		heap[i], i = heap[child], child
	}
	heap.siftUp(i, last)
	return removed
}

// oneIf compiles to a flag read, which spares a branch that cannot be predicted.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (h timers) first() float64 {
	if len(h) == 0 {
		return math.Inf(1)
	}
	return h[0].due
}

func (h timers) shift(by float64) {
	for i := range h {
		h[i].due -= by
	}
}

// A calendar finds the earliest of a fixed set of instants: it is a tournament
// tree whose leaves are the stations and the sources. Ties go to the lower leaf.
// Instants are never negative, so their bits order as they do, and comparing
// integers needs no branch.
type calendar struct {
	due    []uint64
	leaf   []int32
	leaves int
}

func newCalendar(size int) calendar {
	leaves := 1
	for leaves < size {
		leaves *= 2
	}
	c := calendar{due: make([]uint64, 2*leaves), leaf: make([]int32, 2*leaves), leaves: leaves}
	for i := range c.due {
		c.due[i] = math.Float64bits(math.Inf(1))
		c.leaf[i] = int32(max(i-leaves, 0))
	}
	return c
}

func (c *calendar) set(leaf int, due float64) {
	i := c.leaves + leaf
	best, winner := math.Float64bits(due), int32(leaf)
	c.due[i] = best
	for i > 1 {
		rival, rivalLeaf := c.due[i^1], c.leaf[i^1]
		wins := int32(-oneIf(rival < best+uint64(i&1)))
		winner ^= (winner ^ rivalLeaf) & wins
		best = min(best, rival)
		i /= 2
		c.due[i], c.leaf[i] = best, winner
	}
}

func (c *calendar) first() (leaf int, due float64) {
	return int(c.leaf[1]), math.Float64frombits(c.due[1])
}

// A line is a queue of jobs, linked through job.next.
type line struct {
	head, tail int32
	length     int
}

func (l *line) pushBack(jobs []job, j int32) {
	if l.length == 0 {
		l.head = j
	} else {
		jobs[l.tail].next = j
	}
	l.tail = j
	l.length++
}

func (l *line) pushFront(jobs []job, j int32) {
	if l.length == 0 {
		l.tail = j
	}
	jobs[j].next, l.head = l.head, j
	l.length++
}

func (l *line) pop(jobs []job) int32 {
	j := l.head
	l.head = jobs[j].next
	l.length--
	return j
}
