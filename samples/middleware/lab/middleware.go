//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"net"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// A middleware passes requests from its clients to memcached: one network
// thread reads them into a queue, and a pool of workers serves the queue.
type middleware struct {
	sessions  []session
	queue     chan request
	linkDelay time.Duration
	began     time.Time
}

// A session is the connection of one client, which has one request under way at most.
type session struct {
	socket   int
	received []byte
	requests int
}

type request struct {
	job    job
	socket int
	line   []byte
	queued time.Duration
}

// serveNetwork is the network thread. It returns its visits once every client has hung up.
func (m *middleware) serveNetwork(ctx context.Context) ([]visit, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer close(m.queue)

	watched := make([]unix.PollFd, len(m.sessions))
	for i, s := range m.sessions {
		watched[i] = unix.PollFd{Fd: int32(s.socket), Events: unix.POLLIN}
	}
	var visits []visit
	buffer := make([]byte, 64<<10)
	for open := len(watched); open > 0 && ctx.Err() == nil; {
		if _, err := unix.Poll(watched, 100); errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil {
			return nil, err
		}
		noticed := time.Since(m.began)
		for i := range watched {
			if watched[i].Revents == 0 {
				continue
			}
			start := time.Since(m.began)
			s := &m.sessions[i]
			n, err := unix.Read(s.socket, buffer)
			if err != nil {
				return nil, err
			}
			if n == 0 {
				watched[i].Fd = -1
				open--
			}
			s.received = append(s.received, buffer[:n]...)
			if !bytes.HasSuffix(s.received, []byte("\r\n")) {
				continue
			}
			r := request{job{i, s.requests}, s.socket, s.received, time.Since(m.began)}
			s.received, s.requests = s.received[:0], s.requests+1
			visits = append(visits, visit{r.job, noticed, start, r.queued})
			m.queue <- r
		}
	}
	return visits, ctx.Err()
}

// work is one worker. It is busy from taking a request until the reply is back
// from memcached, so its service time includes the wait for the back end.
func (m *middleware) work(cache net.Conn) ([]visit, error) {
	var visits []visit
	buffer := make([]byte, 16<<10)
	for r := range m.queue {
		start := time.Since(m.began)
		sleep(m.linkDelay)
		reply, err := exchange(cache, r.line, buffer)
		if err != nil {
			return nil, err
		}
		// Stamped before the write, which may run the client before it returns.
		visits = append(visits, visit{r.job, r.queued, start, time.Since(m.began)})
		for len(reply) > 0 {
			n, err := unix.Write(r.socket, reply)
			if err != nil {
				return nil, err
			}
			reply = reply[n:]
		}
	}
	return visits, nil
}

// sleep asks the kernel, since time.Sleep rounds a short wait up to a millisecond.
func sleep(d time.Duration) {
	left := unix.NsecToTimespec(d.Nanoseconds())
	for errors.Is(unix.Nanosleep(&left, &left), unix.EINTR) {
		continue
	}
}
