// Package stray tells a file that merely lies among the logs from a log that is
// broken. In a folder, the first is passed over with a finding; the second is an error.
package stray

import (
	"errors"
	"path/filepath"
	"regexp"
)

type unrecognised struct{ error }

func (u unrecognised) Unwrap() error { return u.error }

// Unrecognised marks the error for a file that is no log of any known kind.
func Unrecognised(err error) error { return unrecognised{err} }

// Is reports whether the error from reading a file means that it is no log, and
// it is not named like one either.
func Is(path string, err error) bool {
	_, unknown := errors.AsType[unrecognised](err)
	return unknown && !NamedAsTable(path)
}

var tableName = regexp.MustCompile(`(?i)\.(csv|tsv|psv|jsonl|ndjson|jtl|parquet|pq|arrows?|feather|ipc)([.\-_]|$)`)

// NamedAsTable reports whether a file's name promises a table, rotated or compressed as it may be.
func NamedAsTable(path string) bool { return tableName.MatchString(filepath.Base(path)) }
