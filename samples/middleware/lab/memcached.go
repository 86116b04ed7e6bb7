//go:build linux

package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Few keys are stored, so a request costs memcached many look-ups and the
// middleware only a short reply.
const (
	keySpace   = 100_000
	storedKeys = 1_000
	valueSize  = 32
)

// memcached is a server process of the lab's own, with one worker thread.
type memcached struct {
	process *exec.Cmd
	address string
}

func startMemcached(ctx context.Context, command string) (*memcached, error) {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	address := probe.Addr().(*net.TCPAddr)
	if err := probe.Close(); err != nil {
		return nil, err
	}
	words := append(strings.Fields(command), "-l", "127.0.0.1", "-p", strconv.Itoa(address.Port), "-U", "0", "-t", "1")
	if os.Geteuid() == 0 {
		words = append(words, "-u", "nobody")
	}
	m := &memcached{process: exec.CommandContext(ctx, words[0], words[1:]...), address: address.String()}
	m.process.Stderr = os.Stderr
	m.process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := m.process.Start(); err != nil {
		return nil, fmt.Errorf("starting memcached (Debian: apt-get install memcached): %w", err)
	}
	if err := m.fill(); err != nil {
		m.stop()
		return nil, fmt.Errorf("filling memcached: %w", err)
	}
	return m, nil
}

func (m *memcached) stop() {
	_ = m.process.Process.Kill()
	_ = m.process.Wait() // reports only that it was killed
}

func (m *memcached) fill() error {
	conn, err := net.Dial("tcp", m.address)
	for tries := 0; err != nil && tries < 100; tries++ {
		time.Sleep(50 * time.Millisecond)
		conn, err = net.Dial("tcp", m.address)
	}
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	replies := bufio.NewReader(conn)
	for key := range storedKeys {
		if _, err := fmt.Fprintf(conn, "set k%d 0 0 %d\r\n%s\r\n", key, valueSize, strings.Repeat("v", valueSize)); err != nil {
			return err
		}
		if reply, err := replies.ReadString('\n'); reply != "STORED\r\n" {
			return errors.Join(fmt.Errorf("set was answered with %q", reply), err)
		}
	}
	return nil
}

// cpuTime is the time that the kernel has run memcached's threads so far.
func (m *memcached) cpuTime() (time.Duration, error) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", m.process.Process.Pid))
	if err != nil {
		return 0, err
	}
	var total time.Duration
	for _, path := range threads {
		text, err := os.ReadFile(path)
		if err != nil {
			return 0, err
		}
		var running time.Duration
		if _, err := fmt.Sscan(string(text), &running); err != nil {
			return 0, fmt.Errorf("%s: %w", path, err)
		}
		total += running
	}
	return total, nil
}

// makeRequests builds multi-gets of 1 to twice meanKeys random keys.
func makeRequests(random *rand.Rand, meanKeys int) [][]byte {
	requests := make([][]byte, 512)
	for i := range requests {
		line := []byte("get")
		for range 1 + random.IntN(2*meanKeys) {
			line = fmt.Appendf(line, " k%d", random.IntN(keySpace))
		}
		requests[i] = append(line, "\r\n"...)
	}
	return requests
}

// exchange sends a get and returns the whole reply, in buffer if it fits.
func exchange(conn net.Conn, request, buffer []byte) ([]byte, error) {
	if _, err := conn.Write(request); err != nil {
		return nil, err
	}
	reply := buffer[:0]
	for !bytes.HasSuffix(reply, []byte("END\r\n")) {
		if bytes.Contains(reply, []byte("ERROR")) {
			return nil, fmt.Errorf("get was answered with %q", reply)
		}
		if len(reply) == cap(reply) {
			reply = append(reply, 0)[:len(reply)]
		}
		n, err := conn.Read(reply[len(reply):cap(reply)])
		if err != nil {
			return nil, err
		}
		reply = reply[:len(reply)+n]
	}
	return reply, nil
}
