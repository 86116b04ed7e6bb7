package main

import (
	"encoding/csv"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/headroom-capacity/headroom/internal/units"
	"github.com/headroom-capacity/headroom/operational"
)

func realSeries(folder string) {
	fmt.Println("\n| series | weeks known | weeks forecast | error | repeating last week | weeks won | hours covered |\n|---|---|---|---|---|---|---|")
	for _, trial := range []struct {
		file        string
		least, most int // weeks known
	}{{"nyc_taxi", 4, 4}, {"nyc_taxi", 8, 8}, {"nyc_taxi", 8, 30}, {"elb_request_count_8c0756", 1, 1}} {
		start, rates, err := readHours(filepath.Join(folder, "load-series", trial.file+".csv"))
		if err != nil {
			log.Fatal(err)
		}
		var ours, naive operational.Sum
		var won, covered share
		for origin := len(rates) - week; origin >= trial.least*week; origin -= week {
			first := max(0, origin-trial.most*week)
			result := predict(start.Add(time.Duration(first)*time.Hour), rates[first:origin], nil, week)
			var mine, theirs operational.Sum
			for i, point := range result.Points {
				if rate, before := rates[origin+i], rates[origin+i-week]; !math.IsNaN(rate + before) {
					mine = mine.Plus(operational.Sum{Total: math.Abs(point.ArrivalRate - rate), Weight: rate})
					theirs = theirs.Plus(operational.Sum{Total: math.Abs(before - rate), Weight: rate})
					covered.count(holds(point, rate))
				}
			}
			won.count(mine.Total < theirs.Total)
			ours, naive = ours.Plus(mine), naive.Plus(theirs)
		}
		known := strconv.Itoa(trial.least)
		if trial.most > trial.least {
			known = "all earlier"
		}
		fmt.Printf("| %s | %s | %v | %s | %s | %v | %s |\n", trial.file, known, won.all,
			fine(ours.Mean()), fine(naive.Mean()), won.hits, units.Percent(covered.hits/covered.all))
	}
}

func fine(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// readHours returns the mean of each hour's values.
func readHours(path string) (start time.Time, means []float64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return start, nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return start, nil, err
	}
	var sums []operational.Sum
	for _, row := range rows[1:] {
		at, err := time.Parse(time.DateTime, row[0])
		if err != nil {
			return start, nil, err
		}
		value, err := strconv.ParseFloat(row[1], 64)
		if err != nil {
			return start, nil, err
		}
		if start.IsZero() {
			start = at.Truncate(time.Hour)
		}
		hour := int(at.Sub(start).Hours())
		for len(sums) <= hour {
			sums = append(sums, operational.Sum{})
		}
		sums[hour] = sums[hour].Plus(operational.Sum{Total: value, Weight: 1})
	}
	for _, sum := range sums {
		means = append(means, sum.Mean())
	}
	return start, means, nil
}
