# A server that admits 8 requests at once, as a thread pool or a memory queue
# does. A request keeps its thread while it waits for the back end.
#
#   headroom solve configs/textbook/thread-pool.yaml --sweep pools.threads.size=4..24:4
#
# With 8 threads the pool is the bottleneck. With more, the CPU takes its place.
version: 1

classes:
  - {name: users, population: 200, think_time: 1s}

stations:
  - {name: cpu, servers: 2, demand: {users: 12ms}}
  - {name: disk, demand: {users: 4ms}}
  - {name: back-end, kind: delay, demand: {users: 60ms}}

pools:
  - {name: threads, size: 8, stations: [cpu, disk, back-end]}
