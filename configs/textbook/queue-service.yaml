# A queue service behind a middleware. 30% of the requests are PUSH, which goes
# to all three servers, and 70% are POP, which goes to one of them.
#
#   headroom solve configs/textbook/queue-service.yaml
#
# The one POP worker is the bottleneck, 91% busy. The two files beside this one
# add a second. Visits give each station its load. They count the three copies of
# a PUSH one after another, so the response time is on the cautious side.
version: 1

classes:
  - {name: requests, arrival_rate: 100}

stations:
  - {name: parser, service_time: {requests: 0.1ms}}
  - {name: push-worker, service_time: {requests: 20ms}, visits: {requests: 0.3}}
  - {name: pop-worker, service_time: {requests: 13ms}, visits: {requests: 0.7}}
  # A server sees every PUSH and a third of the POPs: 0.3 + 0.7/3 visits.
  - {name: server1, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
  - {name: server2, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
  - {name: server3, service_time: {requests: 10ms}, visits: {requests: 0.533333333333}}
