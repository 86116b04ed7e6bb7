//go:build linux

package main

import (
	"context"
	"io"
	"net"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

// A job is one request of one client.
type job struct{ client, number int }

// A visit is a job's stay at a device, in time since the run began.
type visit struct {
	job                        job
	arrival, start, completion time.Duration
}

// A result holds every visit of one run.
type result struct {
	setting
	began                 time.Time
	length                time.Duration
	system, network, pool []visit
	cacheBusy             time.Duration
}

// A testBench holds what all runs share.
type testBench struct {
	cache     *memcached
	requests  [][]byte
	linkDelay time.Duration
}

// wiring is the connections of one run.
type wiring struct {
	clients, workers []net.Conn
	sessions         []session
	opened           []io.Closer
}

// run starts a fresh middleware, keeps the clients sending for length, and lets it drain.
func (b testBench) run(ctx context.Context, s setting, length time.Duration) (result, error) {
	var w wiring
	defer w.close()
	if err := w.connect(s, b.cache.address, time.Now().Add(length+5*time.Second)); err != nil {
		return result{}, err
	}
	busyBefore, err := b.cache.cpuTime()
	if err != nil {
		return result{}, err
	}

	r := result{setting: s, began: time.Now()}
	m := middleware{w.sessions, make(chan request, s.clients), b.linkDelay, r.began}
	byClient, byWorker := make([][]visit, s.clients), make([][]visit, s.workers)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { r.network, err = m.serveNetwork(ctx); return err })
	for i, conn := range w.workers {
		group.Go(func() (err error) { byWorker[i], err = m.work(conn); return err })
	}
	for i, conn := range w.clients {
		group.Go(func() (err error) { byClient[i], err = b.sendRequests(i, conn, r.began, length); return err })
	}
	if err := group.Wait(); err != nil {
		return result{}, err
	}

	r.length, r.system, r.pool = time.Since(r.began), slices.Concat(byClient...), slices.Concat(byWorker...)
	busyAfter, err := b.cache.cpuTime()
	r.cacheBusy = busyAfter - busyBefore
	return r, err
}

// sendRequests is one closed-loop client: it sends the next request as soon as the last is answered.
func (b testBench) sendRequests(client int, conn net.Conn, began time.Time, length time.Duration) ([]visit, error) {
	var visits []visit
	buffer := make([]byte, 16<<10)
	for sent := time.Since(began); sent < length; {
		number := len(visits)
		if _, err := exchange(conn, b.requests[(client*61+number)%len(b.requests)], buffer); err != nil {
			return nil, err
		}
		answered := time.Since(began)
		visits = append(visits, visit{job{client, number}, sent, sent, answered})
		sent = answered
	}
	return visits, conn.Close()
}

func (w *wiring) connect(s setting, cacheAddress string, deadline time.Time) error {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	w.opened = append(w.opened, listener)
	for range s.clients {
		client, err := w.dial(listener.Addr().String(), deadline)
		if err != nil {
			return err
		}
		socket, err := w.accept(listener)
		if err != nil {
			return err
		}
		w.clients, w.sessions = append(w.clients, client), append(w.sessions, session{socket: socket})
	}
	for range s.workers {
		worker, err := w.dial(cacheAddress, deadline)
		if err != nil {
			return err
		}
		w.workers = append(w.workers, worker)
	}
	return nil
}

func (w *wiring) dial(address string, deadline time.Time) (net.Conn, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	w.opened = append(w.opened, conn)
	return conn, conn.SetDeadline(deadline)
}

// accept returns a plain socket, for the network thread to poll by itself.
func (w *wiring) accept(listener *net.TCPListener) (int, error) {
	conn, err := listener.AcceptTCP()
	if err != nil {
		return 0, err
	}
	w.opened = append(w.opened, conn)
	file, err := conn.File()
	if err != nil {
		return 0, err
	}
	w.opened = append(w.opened, file)
	return int(file.Fd()), nil
}

func (w *wiring) close() {
	for _, c := range w.opened {
		_ = c.Close() // the clients have closed theirs
	}
}
