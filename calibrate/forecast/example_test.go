package forecast_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/headroom-capacity/headroom/calibrate"
	"github.com/headroom-capacity/headroom/calibrate/forecast"
	"github.com/headroom-capacity/headroom/operational"
)

func Example() {
	// Three weeks of hours. Load starts at 50 jobs a second, and gains 1 a day. A job takes 10 ms.
	measured := &operational.Log{Step: time.Hour}
	for hour := range 21 * 24 {
		start := time.Date(2026, time.March, 1, hour, 0, 0, 0, time.UTC)
		jobs := 3600 * (50 + float64(hour)/24 - 0.25)
		measured.Periods = append(measured.Periods, operational.Period{
			Label: start.Format(time.RFC3339), Start: start, End: start.Add(time.Hour),
			Observations: []operational.Observation{{
				Device: "cpu", Class: operational.All, Duration: 3600,
				Completions: operational.Sum{Total: jobs, Weight: 3600},
				Busy:        operational.Sum{Total: jobs * 0.010, Weight: 3600},
			}},
		})
	}

	ctx := context.Background()
	model, err := calibrate.Fit(ctx, measured, calibrate.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := forecast.Run(ctx, measured, model, nil, forecast.Options{Horizon: 60 * 24 * time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("trend:", result.Classes[0].Trend)
	fmt.Println(result.Devices[0].Name, "saturates on", result.Devices[0].Saturation.Format(time.DateOnly))
	// Output:
	// trend: linear
	// cpu saturates on 2026-04-20
}
