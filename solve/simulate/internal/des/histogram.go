package des

import "math"

const (
	// A bin is a float's exponent and leading 7 bits, so it is under 0.8% wide.
	binShift = 52 - 7
	// spareBins is the room added when the range grows: one power of two.
	spareBins = 1 << 7
	// Times below this count as 0, which bounds the number of bins.
	shortestTime = 0x1p-40
)

// A Histogram holds times in bins of nearly equal relative width.
type Histogram struct {
	first       int // the bin of counts[0]
	counts      []float64
	zeros       float64
	least, most float64 // of the times in counts
}

func binOf(seconds float64) int { return int(math.Float64bits(seconds) >> binShift) }
func binStart(bin int) float64  { return math.Float64frombits(uint64(bin) << binShift) }

func (h *Histogram) add(seconds float64) {
	if seconds < shortestTime {
		h.zeros++
		return
	}
	if seconds < h.least || seconds > h.most {
		h.cover(seconds, seconds)
	}
	h.counts[binOf(seconds)-h.first]++
}

// cover widens the range to hold the given times.
func (h *Histogram) cover(least, most float64) {
	if len(h.counts) > 0 {
		least, most = min(least, h.least), max(most, h.most)
	}
	h.least, h.most = least, most
	if binOf(least) >= h.first && binOf(most) < h.first+len(h.counts) {
		return
	}
	first, end := binOf(least)-spareBins, binOf(most)+spareBins
	if len(h.counts) == 0 {
		h.first = first
	}
	first, end = min(first, h.first), max(end, h.first+len(h.counts))
	counts := make([]float64, end-first)
	copy(counts[h.first-first:], h.counts)
	h.first, h.counts = first, counts
}

// Merge adds another histogram's times, each with the given weight.
func (h *Histogram) Merge(other *Histogram, weight float64) {
	h.zeros += weight * other.zeros
	if len(other.counts) == 0 {
		return
	}
	h.cover(other.least, other.most)
	for bin := binOf(other.least); bin <= binOf(other.most); bin++ {
		h.counts[bin-h.first] += weight * other.counts[bin-other.first]
	}
}

// Quantile returns the time below which the given share lies, or NaN if there are no times.
func (h *Histogram) Quantile(share float64) float64 {
	total := h.zeros
	for _, count := range h.counts {
		total += count
	}
	if total == 0 {
		return math.NaN()
	}
	left := share*total - h.zeros
	if left <= 0 {
		return 0
	}
	for i, count := range h.counts {
		if left <= count {
			low, high := max(binStart(h.first+i), h.least), min(binStart(h.first+i+1), h.most)
			return low + (high-low)*left/count
		}
		left -= count
	}
	return h.most
}
