package des

import "math"

const (
	// A bin is a float's exponent and leading 7 bits, so it is under 0.8% wide.
	binBits = 7
	// The octaves span 2⁻⁴⁸ s, below which a time counts as 0, to 2¹¹² s.
	firstOctave, octaves = 1023 - 48, 160
)

// A Histogram holds times in bins of nearly equal relative width.
type Histogram struct {
	// An octave is made when a time first falls in it.
	octaves     []*[1 << binBits]float64
	zeros       float64
	least, most float64 // of the times in octaves
}

func (h *Histogram) add(seconds float64) {
	bin := int(math.Float64bits(seconds)>>(52-binBits)) - firstOctave<<binBits
	if bin < 0 || seconds <= 0 {
		h.zeros++
		return
	}
	if seconds < h.least || seconds > h.most {
		h.widen(seconds, seconds)
	}
	h.octave(min(bin>>binBits, octaves-1))[bin%(1<<binBits)]++
}

func (h *Histogram) widen(least, most float64) {
	if h.octaves == nil {
		h.octaves, h.least = make([]*[1 << binBits]float64, octaves), least
	}
	h.least, h.most = min(h.least, least), max(h.most, most)
}

func (h *Histogram) octave(i int) *[1 << binBits]float64 {
	if h.octaves[i] == nil {
		h.octaves[i] = new([1 << binBits]float64)
	}
	return h.octaves[i]
}

// Merge adds another histogram's times, each with the given weight.
func (h *Histogram) Merge(other *Histogram, weight float64) {
	h.zeros += weight * other.zeros
	if other.octaves != nil {
		h.widen(other.least, other.most)
	}
	for i, counts := range other.octaves {
		if counts == nil {
			continue
		}
		sums := h.octave(i)
		for bin, count := range counts {
			sums[bin] += weight * count
		}
	}
}

// bins yields the number and the count of each bin that holds a time, in order.
func (h *Histogram) bins(yield func(int, float64) bool) {
	for i, counts := range h.octaves {
		for bin := 0; counts != nil && bin < len(counts); bin++ {
			if counts[bin] > 0 && !yield((firstOctave+i)<<binBits+bin, counts[bin]) {
				return
			}
		}
	}
}

func binStart(bin int) float64 { return math.Float64frombits(uint64(bin) << (52 - binBits)) }

// Quantile returns the time below which the given share lies, or NaN if there are no times.
func (h *Histogram) Quantile(share float64) float64 {
	total := h.zeros
	for _, count := range h.bins {
		total += count
	}
	if total == 0 {
		return math.NaN()
	}
	left := share*total - h.zeros
	if left <= 0 {
		return 0
	}
	for bin, count := range h.bins {
		if left <= count {
			low, high := max(binStart(bin), h.least), min(binStart(bin+1), h.most)
			return low + (high-low)*left/count
		}
		left -= count
	}
	return h.most
}
