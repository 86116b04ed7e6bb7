package counter

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/headroom-capacity/headroom/ingest/internal/record"
)

// An entry is one value of a reading.
type entry struct {
	time, line     int64
	value          Value
	series, origin uint32
	field          record.Field
	gauge          bool
}

const (
	entrySize = 42
	// defaultRunLength is about 50 MB of entries.
	defaultRunLength = 1 << 20
)

// compare orders entries by name and not by number, which would depend on which
// file was read first.
func (s *Set) compare(a, b entry) int {
	if a.series != b.series {
		x, y := &s.series[a.series], &s.series[b.series]
		return cmp.Or(cmp.Compare(x.Device, y.Device), cmp.Compare(x.Class, y.Class), cmp.Compare(x.Instance, y.Instance),
			cmp.Compare(x.Experiment, y.Experiment), cmp.Compare(x.Period, y.Period))
	}
	if a.time != b.time {
		return cmp.Compare(a.time, b.time)
	}
	return cmp.Or(cmp.Compare(s.origins[a.origin].file, s.origins[b.origin].file), cmp.Compare(a.line, b.line), cmp.Compare(a.field, b.field))
}

// A store is an external merge sort: sorted runs in a file, and the last in memory.
type store struct {
	entries   []entry
	runLength int // 0 is the default
	file      *os.File
	runEnds   []int64
}

func (s *store) add(e entry) { s.entries = append(s.entries, e) }

func (s *store) spillIfFull(compare func(a, b entry) int) error {
	if len(s.entries) < cmp.Or(s.runLength, defaultRunLength) {
		return nil
	}
	if err := s.spill(compare); err != nil {
		return fmt.Errorf("keeping counter readings in a temporary file: %w", err)
	}
	return nil
}

func (s *store) spill(compare func(a, b entry) int) (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "headroom-counters-*"); err != nil {
			return err
		}
		s.runEnds = []int64{0}
	}
	slices.SortFunc(s.entries, compare)
	w := bufio.NewWriterSize(s.file, 1<<16)
	buffer := make([]byte, 0, entrySize)
	for i := range s.entries {
		if _, err := w.Write(s.entries[i].encode(buffer)); err != nil {
			return err
		}
	}
	s.runEnds = append(s.runEnds, s.runEnds[len(s.runEnds)-1]+int64(len(s.entries))*entrySize)
	s.entries = s.entries[:0]
	return w.Flush()
}

func (e *entry) encode(b []byte) []byte {
	for _, word := range [...]uint64{
		uint64(e.time), uint64(e.line), e.value.Whole, math.Float64bits(e.value.Fraction), uint64(e.series)<<32 | uint64(e.origin),
	} {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	if e.gauge {
		return append(b, byte(e.field), 1)
	}
	return append(b, byte(e.field), 0)
}

func decode(b []byte) entry {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
	return entry{
		time: int64(word(0)), line: int64(word(1)), value: Value{word(2), math.Float64frombits(word(3))},
		series: uint32(word(4) >> 32), origin: uint32(word(4)), field: record.Field(b[40]), gauge: b[41] == 1,
	}
}

// A run reads one sorted part of the file.
type run struct {
	reader *bufio.Reader
	head   entry
}

func (r *run) advance() (more bool, err error) {
	b, err := r.reader.Peek(entrySize)
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("reading counter readings back from a temporary file: %w", err)
	}
	r.head = decode(b)
	_, err = r.reader.Discard(entrySize)
	return true, err
}

// each visits all entries in order.
func (s *store) each(compare func(a, b entry) int, visit func(*entry) error) error {
	if s.file != nil {
		return s.merge(compare, visit)
	}
	slices.SortFunc(s.entries, compare)
	for i := range s.entries {
		if err := visit(&s.entries[i]); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) merge(compare func(a, b entry) int, visit func(*entry) error) error {
	if err := s.spill(compare); err != nil {
		return err
	}
	var runs []*run // the one with the least head is last
	requeue := func(r *run) error {
		more, err := r.advance()
		if more {
			at, _ := slices.BinarySearchFunc(runs, r, func(a, b *run) int { return compare(b.head, a.head) })
			runs = slices.Insert(runs, at, r)
		}
		return err
	}
	for i, end := range s.runEnds[1:] {
		part := io.NewSectionReader(s.file, s.runEnds[i], end-s.runEnds[i])
		if err := requeue(&run{reader: bufio.NewReaderSize(part, 1<<16)}); err != nil {
			return err
		}
	}
	for len(runs) > 0 {
		least := runs[len(runs)-1]
		runs = runs[:len(runs)-1]
		if err := visit(&least.head); err != nil {
			return err
		}
		if err := requeue(least); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) close() {
	if s.file != nil {
		// The readings are no longer needed, so a failure here loses nothing.
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
	*s = store{runLength: s.runLength}
}
