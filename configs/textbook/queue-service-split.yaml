# queue-service.yaml with two POP workers, each with a queue of its own.
#
#   headroom solve configs/textbook/queue-service-split.yaml
#
# Each is 45.5% busy, and the PUSH worker, at 60%, becomes the bottleneck.
version: 1

classes:
  - {name: requests, arrival_rate: 100}

stations:
  - {name: parser, service_time: {requests: 0.1ms}}
  - {name: push-worker, service_time: {requests: 20ms}, visits: {requests: 0.3}}
  - {name: pop-worker1, service_time: {requests: 13ms}, visits: {requests: 0.35}}
  - {name: pop-worker2, service_time: {requests: 13ms}, visits: {requests: 0.35}}
  # A server sees every PUSH and a third of the POPs: 0.3 + 0.7/3 visits.
  - {name: server1, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
  - {name: server2, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
  - {name: server3, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
