# A batch workload on K equal stations of demand D. Its throughput is
# N / ((N + K − 1)·D): here 6 / (9 × 0.1 s) = 6.67 a second.
#
#   headroom solve configs/textbook/balanced.yaml --bounds
#
# Both balanced-system bounds meet at that answer.
version: 1

classes:
  - {name: batch, population: 6} # no think_time: a finished job is replaced at once

stations:
  - {name: a, demand: {batch: 100ms}}
  - {name: b, demand: {batch: 100ms}}
  - {name: c, demand: {batch: 100ms}}
  - {name: d, demand: {batch: 100ms}}
