package parquetfile

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/parquet-go/parquet-go/encoding/rle"
)

// trimRuns returns the part of run-length encoded data that holds count values,
// having checked that decoding it gives not many more than that. If all is one
// run of a small value, it also returns that value, else -1.
func trimRuns(data []byte, width, count int) (trimmed []byte, only int, err error) {
	const overrun = 1 << 12 // writers fill their last block up
	at, seen := 0, 0
	for seen < count {
		header, n := binary.Uvarint(data[at:])
		if n <= 0 || header>>1 > uint64(count+overrun) {
			return nil, 0, corrupt("a page has fewer values than it states, or far more")
		}
		values, size := int(header>>1), (width+7)/8
		if header&1 == 1 {
			values, size = 8*values, values*width
		}
		// Some writers leave out the bytes of the last block's unused values.
		if needed := (min(values, count-seen)*width + 7) / 8; header&1 == 1 && at+n+size > len(data) && at+n+needed <= len(data) {
			data = append(data[:len(data):len(data)], make([]byte, at+n+size-len(data))...)
		}
		if at+n+size > len(data) {
			return nil, 0, corrupt("a page ends within its values")
		}
		if at == 0 && header&1 == 0 && values >= count && size == 1 {
			return data[:n+size], int(data[n]), nil
		}
		at, seen = at+n+size, seen+values
	}
	return data[:at], -1, nil
}

// decodeLevels returns the number of rows that are not null, and keeps their levels if some are.
func (c *chunk) decodeLevels(data []byte, rows int) (present int, err error) {
	if c.defined == 0 || rows == 0 {
		return rows, nil
	}
	width := bits.Len(uint(c.defined))
	data, only, err := trimRuns(data, width, rows)
	if err != nil || only == c.defined {
		return rows, err
	}
	if c.levels, err = (&rle.Encoding{BitWidth: width}).DecodeLevels(c.levels, data); err != nil || len(c.levels) < rows {
		return 0, corrupt("a page's nulls cannot be decoded")
	}
	return bytes.Count(c.levels[:rows], []byte{byte(c.defined)}), nil
}

// decodeCodes returns count places in a dictionary of a size.
func decodeCodes(codes []int32, data []byte, count, size int) ([]int32, error) {
	if len(data) == 0 || data[0] > 32 {
		return nil, corrupt("a page of dictionary codes has no width")
	}
	width := int(data[0])
	data, _, err := trimRuns(data[1:], width, count)
	if err != nil {
		return nil, err
	}
	if cap(codes) < count {
		codes = make([]int32, 0, count+512)
	}
	if codes, err = (&rle.Encoding{BitWidth: width}).DecodeInt32(codes, data); err != nil || len(codes) < count {
		return nil, corrupt("a page's dictionary codes cannot be decoded")
	}
	codes = codes[:count]
	for _, code := range codes {
		if uint32(code) >= uint32(size) {
			return nil, corrupt("a code lies outside its dictionary")
		}
	}
	return codes, nil
}

// checkDeltaCount holds the header of delta-encoded data against the page, as
// the decoder sets memory aside by it.
func checkDeltaCount(data []byte, count int) error {
	var header [3]uint64 // block size, miniblocks in a block, values
	for i := range header {
		var n int
		if header[i], n = binary.Uvarint(data); n <= 0 {
			return corrupt("a page ends within its values")
		}
		data = data[n:]
	}
	if header[2] != uint64(count) {
		return corrupt("a page has %d values, and states %d", header[2], count)
	}
	return nil
}
