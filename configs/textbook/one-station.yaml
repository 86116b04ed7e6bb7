# The classic single queues, as one model and a few changes to it.
#
#   headroom solve configs/textbook/one-station.yaml      M/M/1: 80% busy, 0.5 s
#     --set stations.server.servers=2                     M/M/2: 22.9% wait (Erlang C)
#     --set stations.server.capacity=5                    M/M/1/5: 8.9% are lost
#     --set stations.server.service_cv=0                  M/D/1: 0.3 s
#     --set stations.server.service_cv=2                  M/G/1: 1.1 s
version: 1

classes:
  - {name: jobs, arrival_rate: 8}

stations:
  - {name: server, discipline: fcfs, service_time: {jobs: 100ms}}
