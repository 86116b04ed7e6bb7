# queue-service.yaml with two POP workers that share one queue.
#
#   headroom solve configs/textbook/queue-service-shared.yaml
#
# Each is 45.5% busy, as in queue-service-split.yaml. Requests wait less here,
# since no worker is idle while one waits.
version: 1

classes:
  - {name: requests, arrival_rate: 100}

stations:
  - {name: parser, service_time: {requests: 0.1ms}}
  - {name: push-worker, service_time: {requests: 20ms}, visits: {requests: 0.3}}
  - {name: pop-workers, servers: 2, service_time: {requests: 13ms}, visits: {requests: 0.7}}
  # A server sees every PUSH and a third of the POPs: 0.3 + 0.7/3 visits.
  - {name: server1, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
  - {name: server2, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
  - {name: server3, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
