package main

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/headroom-capacity/headroom/solve"
)

const (
	interval = 15 * time.Minute
	day      = 24 * time.Hour
	week     = 7 * day
)

var (
	start          = time.Date(2026, time.January, 5, 0, 0, 0, 0, time.UTC) // a Monday
	monitoringDown = start.Add(9*day + 6*time.Hour)
	newsletter     = start.Add(22*day + 8*time.Hour)
	deploy         = start.Add(30*day + 10*time.Hour)
)

// A shop is a simulated web shop in three tiers.
type shop struct {
	random *rand.Rand
	moods  map[string]float64 // each class's slow departure from its pattern
}

// networkAt returns the true network of one interval.
func (s *shop) networkAt(t time.Time) *solve.Network {
	weeks := t.Sub(start).Hours() / week.Hours()
	hour := float64(t.Hour()) + float64(t.Minute())/60
	browse := 150 * (1 + 0.030*weeks) * (0.2 + 0.8*hump(hour, 13, 3.5) + 0.45*hump(hour, 20, 2))
	checkout := 16 * (1 + 0.045*weeks) * (0.12 + 0.5*hump(hour, 12, 3) + 0.85*hump(hour, 20, 2))
	if t.Weekday() == time.Saturday || t.Weekday() == time.Sunday {
		browse, checkout = 0.8*browse, 0.6*checkout
	}
	if within(t, newsletter, 2*time.Hour) {
		browse *= 2
	}
	workers := 1.0
	if hour >= 1 && hour < 5 {
		workers = 3
	}
	browseInApp := 0.018
	if !t.Before(deploy) {
		browseInApp *= 1.4
	}
	demands := func(browse, checkout, reports float64) map[string]float64 {
		return map[string]float64{"browse": browse, "checkout": checkout, "reports": reports}
	}
	return &solve.Network{
		Classes: []solve.Class{
			{Name: "browse", Open: true, ArrivalRate: browse * s.mood("browse")},
			{Name: "checkout", Open: true, ArrivalRate: checkout * s.mood("checkout")},
			{Name: "reports", Population: workers},
		},
		Stations: []solve.Station{
			{Name: "web-cpu", Servers: 4, Demand: demands(0.006, 0.010, 0)},
			{Name: "app-cpu", Servers: 8, Demand: demands(browseInApp, 0.080, 0.300)},
			{Name: "db-cpu", Servers: 4, Demand: demands(0.009, 0.055, 0.200)},
			{Name: "db-disk", Servers: 2, Demand: demands(0.002, 0.030, 0.100)},
			{Name: "network", Kind: solve.Delay, Demand: demands(0.004, 0.040, 0)},
		},
	}
}

// hump is a bell around an hour of the day, 1 at its top.
func hump(hour, top, width float64) float64 {
	distance := math.Abs(math.Remainder(hour-top, 24)) / width
	return math.Exp(-distance * distance / 2)
}

// mood is a factor with a deviation of 5%, correlated 0.6 from one interval to the next.
func (s *shop) mood(class string) float64 {
	s.moods[class] = 0.6*s.moods[class] + 0.8*s.random.NormFloat64()
	return 1 + 0.05*s.moods[class]
}

func (s *shop) noise(deviation float64) float64 { return 1 + deviation*s.random.NormFloat64() }

func within(t, from time.Time, length time.Duration) bool {
	return !t.Before(from) && t.Before(from.Add(length))
}
