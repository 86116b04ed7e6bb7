//go:build !amd64 || purego

package analytic

func advance(out, ones []float64, terms []term) { advanceGo(out, ones, terms) }
