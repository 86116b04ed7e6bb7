package spill

import (
	"encoding/binary"
	"math/bits"
	"os"
	"slices"
)

const (
	readSize = 32 << 10
	// A word is moved as 8 bytes, of which the next one overwrites what it does not need.
	slack = 8
)

// A run is a sorted part of a stream in the file. Each first word is stored as its
// step from the last. All words of a column take the same number of bytes, so that
// reading them needs no branch.
type run struct {
	offset, size int64
	first        uint64 // the first word of all
	lengths      []int  // bytes, by column
	stride       int    // bytes in a record; at least 1
}

// encode returns sorted records as a run that has no offset yet, and its bytes.
func encode(buffer []byte, words []uint64, width int) (run, []byte) {
	r, used := run{first: words[0]}, make([]uint64, width)
	used[0] = 1
	for i, previous := 0, r.first; i < len(words); i += width {
		record := words[i : i+width]
		used[0], previous = used[0]|(record[0]-previous), record[0]
		for column := 1; column < len(record); column++ {
			used[column] |= record[column]
		}
	}
	for _, word := range used {
		length := (bits.Len64(word) + 7) / 8
		r.lengths, r.stride = append(r.lengths, length), r.stride+length
	}
	size := len(words) / width * r.stride
	buffer, r.size = slices.Grow(buffer[:0], size+slack)[:size+slack], int64(size)
	for i, at, previous := 0, 0, r.first; i < len(words); i += width {
		record := words[i : i+width]
		binary.LittleEndian.PutUint64(buffer[at:], record[0]-previous)
		at, previous = at+r.lengths[0], record[0]
		for column := 1; column < len(record); column++ {
			binary.LittleEndian.PutUint64(buffer[at:], record[column])
			at += r.lengths[column]
		}
	}
	return r, buffer[:size]
}

// A runReader decodes a run from the file. Its run shrinks to what is left there.
type runReader struct {
	run
	file           *os.File
	buffer, unread []byte
}

func (r run) reader(file *os.File) *runReader {
	size := min(int64(readSize/r.stride*r.stride), r.size)
	return &runReader{run: r, file: file, buffer: make([]byte, size, size+slack)}
}

func (r *runReader) done() bool { return r.size == 0 && len(r.unread) == 0 }

// fill appends records to words until its capacity is reached or the run ends.
func (r *runReader) fill(words []uint64) ([]uint64, error) {
	width := len(r.lengths)
	for len(words) < cap(words) && !r.done() {
		if len(r.unread) == 0 {
			r.unread = r.buffer[:min(int64(len(r.buffer)), r.size)]
			if _, err := r.file.ReadAt(r.unread, r.offset); err != nil {
				return words, err
			}
			r.offset, r.size = r.offset+int64(len(r.unread)), r.size-int64(len(r.unread))
		}
		count := min((cap(words)-len(words))/width, len(r.unread)/r.stride)
		r.decode(words[len(words) : len(words)+count*width])
		words, r.unread = words[:len(words)+count*width], r.unread[count*r.stride:]
	}
	return words, nil
}

func (r *runReader) decode(words []uint64) {
	encoded, width, start := r.unread[:len(r.unread)+slack], len(r.lengths), 0
	for column, length := range r.lengths {
		mask := uint64(1)<<(8*length) - 1
		for i, at := column, start; i < len(words); i, at = i+width, at+r.stride {
			words[i] = binary.LittleEndian.Uint64(encoded[at:]) & mask
		}
		start += length
	}
	first := r.first
	for i := 0; i < len(words); i += width {
		first += words[i]
		words[i] = first
	}
	r.first = first
}
