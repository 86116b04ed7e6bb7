# terminal.yaml with routing probabilities in place of visits: the central-server
# model. Of 121 departures from the CPU, 70 go to disk1, 50 to disk2, and one finishes.
#
#   headroom solve configs/textbook/routing.yaml --distributions
#
# The answer is that of terminal.yaml.
version: 1

classes:
  - {name: users, population: 3, think_time: 15s}

stations: # with routing, a station gives its time per visit
  - {name: cpu, service_time: {users: 5ms}}
  - {name: disk1, service_time: {users: 30ms}}
  - {name: disk2, service_time: {users: 27ms}}

routing:
  - {to: cpu} # no from: a job starts here
  - {from: cpu, to: {disk1: 0.578512396694, disk2: 0.413223140496}} # the rest finish
  - {from: disk1, to: cpu}
  - {from: disk2, to: cpu}
