//go:build linux

package main

import (
	"io"
	"net"
	"sync/atomic"
)

// A meter passes connections on to a server, and counts their bytes.
type meter struct {
	net.Listener
	sent, received atomic.Int64
}

func newMeter(server string) (*meter, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	m := &meter{Listener: listener}
	go func() {
		for client, err := m.Accept(); err == nil; client, err = m.Accept() {
			go m.relay(client, server)
		}
	}()
	return m, nil
}

// relay reports nothing: the client sees any failure as a broken connection.
func (m *meter) relay(client net.Conn, server string) {
	defer func() { _ = client.Close() }()
	upstream, err := net.Dial("tcp", server)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(counted{upstream, &m.sent}, client)
		_ = upstream.Close()
	}()
	_, _ = io.Copy(counted{client, &m.received}, upstream)
}

type counted struct {
	to    io.Writer
	bytes *atomic.Int64
}

func (c counted) Write(p []byte) (int, error) {
	c.bytes.Add(int64(len(p)))
	return c.to.Write(p)
}
