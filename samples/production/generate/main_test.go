package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestTheCommittedLogsComeFromTheSeed(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("fused multiply-adds may change a last digit")
	}
	folder := t.TempDir()
	if err := generate(folder, 1, 1); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"traffic-2026-01-05.csv.gz", "hosts-2026-01-05.csv.gz"} {
		if !bytes.Equal(unpack(t, filepath.Join(folder, name)), unpack(t, filepath.Join("..", "logs", name))) {
			t.Errorf("%s differs from what the generator writes", name)
		}
	}
}

func unpack(t *testing.T, path string) []byte {
	t.Helper()
	packed, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}
