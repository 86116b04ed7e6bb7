package ingest

import (
	"errors"

	"github.com/headroom-capacity/headroom/ingest/internal/paths"
)

// IsStray reports whether the error from reading one of Files on its own means
// that the file is no log and is not named like one. In a folder, Read passes
// over such a file with a finding.
func IsStray(path string, err error) bool {
	_, unknown := errors.AsType[unrecognised](err)
	return unknown && !paths.NamedAsTable(path)
}
