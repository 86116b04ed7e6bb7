package ingest

// A Source is a place to read measurements from, and how to read them.
type Source struct {
	// Path is a file, a folder, a glob, or "-" for Options.Stdin.
	Path string `yaml:"path"`
}
