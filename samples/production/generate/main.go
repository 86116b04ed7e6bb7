// Command generate writes the simulated logs of samples/production.
//
//	go run ./samples/production/generate -out samples/production/logs
package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"path/filepath"
	"time"

	"github.com/headroom-capacity/headroom/internal/atomicfile"
	"github.com/headroom-capacity/headroom/solve"
)

func main() {
	out := flag.String("out", "samples/production/logs", "the folder to write to")
	weeks := flag.Int("weeks", 6, "how many weeks to simulate")
	seed := flag.Uint64("seed", 1, "the seed of the noise")
	flag.Parse()
	if err := generate(*out, *weeks, *seed); err != nil {
		log.Fatal(err)
	}
}

// generate writes two files a week, as two monitoring tools would: the load
// balancer knows the classes, and the hosts know only their busy time.
func generate(folder string, weeks int, seed uint64) error {
	s := &shop{random: rand.New(rand.NewPCG(seed, 7)), moods: map[string]float64{}}
	for number := range weeks {
		var traffic, hosts bytes.Buffer
		traffic.WriteString("time,device,class,completions,response_time_ms,population,think_time\n")
		hosts.WriteString("time,device,servers,busy_time\n")
		first := start.Add(time.Duration(number) * week)
		for t := first; t.Before(first.Add(week)); t = t.Add(interval) {
			if err := s.measure(t, &traffic, &hosts); err != nil {
				return err
			}
		}
		for name, rows := range map[string][]byte{"traffic": traffic.Bytes(), "hosts": hosts.Bytes()} {
			if err := writeCompressed(filepath.Join(folder, name+"-"+first.Format(time.DateOnly)+".csv.gz"), rows); err != nil {
				return err
			}
		}
	}
	return nil
}

// measure writes the rows of the interval that starts at t.
func (s *shop) measure(t time.Time, traffic, hosts *bytes.Buffer) error {
	network := s.networkAt(t)
	solution, err := solve.Solve(context.Background(), network, solve.Options{})
	if err != nil || within(t, monitoringDown, 3*time.Hour) {
		return err
	}
	end, seconds := t.Add(interval).Format(time.RFC3339), interval.Seconds()
	for c, class := range network.Classes {
		result := solution.Classes[c]
		fmt.Fprintf(traffic, "%s,system,%s,%.0f,%.1f,", end, class.Name, result.Throughput*seconds, 1000*result.ResponseTime*s.noise(0.03))
		if class.Open {
			traffic.WriteString(",\n")
		} else {
			fmt.Fprintf(traffic, "%.0f,0\n", class.Population)
		}
	}
	for k, station := range network.Stations {
		if station.Kind != solve.Delay {
			utilization := min(1, solution.Stations[k].Utilization*s.noise(0.015))
			fmt.Fprintf(hosts, "%s,%s,%d,%.0f\n", end, station.Name, station.Servers, utilization*float64(station.Servers)*seconds)
		}
	}
	return nil
}

func writeCompressed(path string, rows []byte) error {
	var packed bytes.Buffer
	writer, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	if err != nil {
		return err
	}
	if _, err := writer.Write(rows); err != nil {
		return err
	}
	if err := writer.Close(); err != nil {
		return err
	}
	return atomicfile.Write(path, packed.Bytes())
}
