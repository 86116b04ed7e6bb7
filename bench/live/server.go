package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"time"
)

// serve answers GET /?rounds=N with N rounds of arithmetic, on a loopback port that
// it prints. It ends when its standard input closes, so it cannot outlive its parent.
func serve(inOrder bool) {
	// With a thread for each request, the kernel shares the core among them.
	runtime.GOMAXPROCS(64)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Println(listener.Addr(), roundsPerSecond())
	turn := make(chan struct{}, 1)
	go func() {
		log.Fatal(http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			rounds := must(strconv.Atoi(r.URL.Query().Get("rounds")))
			if inOrder {
				turn <- struct{}{}
				defer func() { <-turn }()
			}
			must(fmt.Fprintln(w, work(rounds)))
		})))
	}()
	must(io.Copy(io.Discard, os.Stdin))
}

func work(rounds int) uint64 {
	state := uint64(rounds) | 1
	for range rounds {
		state ^= state << 13
		state ^= state >> 7
		state ^= state << 17
	}
	return state
}

func roundsPerSecond() float64 {
	const rounds = 200_000_000
	start := time.Now()
	runtime.KeepAlive(work(rounds))
	return rounds / time.Since(start).Seconds()
}
