package spill

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
)

const (
	readSize    = 32 << 10
	cancelEvery = 1 << 14 // records
)

// A Cursor yields the records of a stream in order.
type Cursor struct {
	ctx   context.Context
	heap  []*source // by their current records
	count int
	err   error
}

// A source is one sorted run, in memory or in the file.
type source struct {
	key    uint64 // record[0], kept at hand for the heap
	record []uint64
	words  []uint64 // what is left in memory

	file           *os.File
	left           run
	buffer, unread []byte
}

// Sorted hands the stream's records over to a cursor.
func (s *Stream) Sorted(ctx context.Context) *Cursor {
	sortRecords(s.words, s.width)
	sources := []*source{{words: s.words, record: make([]uint64, s.width)}}
	for _, r := range s.runs {
		buffer := make([]byte, min(readSize, r.size))
		sources = append(sources, &source{file: s.store.file, left: r, buffer: buffer, record: make([]uint64, s.width)})
	}
	c := &Cursor{ctx: ctx}
	for _, source := range sources {
		if source.advance(&c.err) {
			c.heap = append(c.heap, source)
		}
	}
	for i := len(c.heap) / 2; i >= 0; i-- {
		c.siftDown(i)
	}
	return c
}

// Release frees the memory of a stream that has been read for the last time.
func (s *Stream) Release() { s.words, s.runs = nil, nil }

// Next returns the next record, which is good until the next call. It returns
// nil at the end and after an error.
func (c *Cursor) Next() []uint64 {
	if c.count%cancelEvery == 0 && c.err == nil {
		c.err = c.ctx.Err()
	}
	if c.count++; c.count > 1 && len(c.heap) > 0 {
		if !c.heap[0].advance(&c.err) {
			last := len(c.heap) - 1
			c.heap[0], c.heap = c.heap[last], c.heap[:last]
		}
		c.siftDown(0)
	}
	if len(c.heap) == 0 || c.err != nil {
		return nil
	}
	return c.heap[0].record
}

// Err returns the error that ended the cursor early, if any.
func (c *Cursor) Err() error { return c.err }

func (c *Cursor) siftDown(i int) {
	heap := c.heap
	for child := 2*i + 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(heap[i]) {
			return
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
}

func (s *source) before(other *source) bool {
	if s.key != other.key {
		return s.key < other.key
	}
	return less(s.record, other.record)
}

func (s *source) advance(failure *error) bool {
	width := len(s.record)
	if s.file == nil {
		if len(s.words) == 0 {
			return false
		}
		s.key, s.record, s.words = s.words[0], s.words[:width], s.words[width:]
		return true
	}
	if len(s.unread) < width*binary.MaxVarintLen64 && s.left.size > 0 {
		if err := s.refill(); err != nil {
			*failure = fmt.Errorf("reading sorted rows back: %w", err)
			return false
		}
	}
	unread := s.unread
	if len(unread) == 0 {
		return false
	}
	for i := range s.record {
		word, size := binary.Uvarint(unread)
		s.record[i], unread = word, unread[size:]
	}
	s.key += s.record[0]
	s.record[0], s.unread = s.key, unread
	return true
}

func (s *source) refill() error {
	kept := copy(s.buffer, s.unread)
	size := min(int64(len(s.buffer)-kept), s.left.size)
	s.unread = s.buffer[:kept+int(size)]
	_, err := s.file.ReadAt(s.unread[kept:], s.left.offset)
	s.left = run{s.left.offset + size, s.left.size - size}
	return err
}
