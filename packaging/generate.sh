#!/bin/sh
# Writes the man pages and shell completions that packages ship into out/package.
set -eu
cd "$(dirname "$0")/.."
out=out/package
rm -rf "$out"
mkdir -p "$out/completions"
go build -o "$out/headroom" ./cmd/headroom

# Dating the pages by the commit keeps packages reproducible.
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)} "$out/headroom" man "$out/man"
gzip -9n "$out"/man/*.1
for shell in bash zsh fish powershell; do
	"$out/headroom" completion "$shell" >"$out/completions/headroom.$shell"
done
