package direct

import (
	"fmt"
	"runtime/debug"
)

// Guard runs a decoder, and turns its panic on a corrupt file into an error.
func Guard(decode func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the file is corrupt, or of a kind that cannot be read (%v)", cause)
		}
	}()
	return decode()
}
