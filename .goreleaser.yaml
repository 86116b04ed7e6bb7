# `goreleaser release --snapshot --clean` builds everything into dist/. See docs/install.md.
version: 2
project_name: headroom

before:
  hooks:
    - sh packaging/generate.sh

builds:
  - main: ./cmd/headroom
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.version={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files:
      - LICENSE
      - README.md
      - docs/*
      - {src: out/package/man/*, dst: man, strip_parent: true}
      - {src: out/package/completions/*, dst: completions, strip_parent: true}

nfpms:
  - formats: [deb]
    file_name_template: "{{ .ConventionalFileName }}"
    maintainer: Headroom maintainers <maintainers@headroom.invalid>
    description: |-
      Capacity planning from monitoring logs
      Headroom turns monitoring logs into a queueing model, tests the model on
      measurements that it has not seen, and says how much more load fits.
    license: Apache-2.0
    section: admin
    bindir: /usr/bin
    contents:
      - {src: out/package/man/*.1.gz, dst: /usr/share/man/man1/}
      - {src: out/package/completions/headroom.bash, dst: /usr/share/bash-completion/completions/headroom}
      - {src: out/package/completions/headroom.zsh, dst: /usr/share/zsh/vendor-completions/_headroom}
      - {src: out/package/completions/headroom.fish, dst: /usr/share/fish/vendor_completions.d/headroom.fish}
      # The timer ships disabled: it has nothing to run until there is a study file.
      - {src: packaging/systemd/headroom.service, dst: /usr/lib/systemd/system/headroom.service}
      - {src: packaging/systemd/headroom.timer, dst: /usr/lib/systemd/system/headroom.timer}
      - {src: docs/*.md, dst: /usr/share/doc/headroom/}
      - {src: LICENSE, dst: /usr/share/doc/headroom/copyright}

checksum:
  name_template: checksums.txt

changelog:
  disable: true

# The module is not published, so a release only builds files.
release:
  disable: true
