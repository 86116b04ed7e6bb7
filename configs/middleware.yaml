# A study of a middleware in front of memcached, measured over a sweep of clients
# and workers. samples/middleware/README.md says how. From the repository's root:
#
#   go run ./cmd/headroom run -c configs/middleware.yaml
#
# Paths are relative to this file.
version: 1

title: Middleware in front of memcached

# The folder for report.md, its charts, result.json and model.yaml.
out: ../out/middleware

# The log uses Headroom's own column names, so it needs no mapping. Each run is a
# labelled period, and the runs differ in `population` (clients) and `servers`
# (workers): from that, Headroom learns how the pool behaves under load.
sources:
  - path: ../samples/middleware/sweep.csv
