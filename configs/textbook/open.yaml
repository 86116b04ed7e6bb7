# A computer with a CPU and two disks, to which jobs arrive from outside.
# The figures are from chapter 6 of Lazowska, Zahorjan, Graham and Sevcik,
# Quantitative System Performance (1984).
#
#   headroom solve configs/textbook/open.yaml
#
# A job takes 8.68 s, and 2.6 jobs are in the system. disk1 saturates at 0.476 jobs a second:
#
#   headroom solve configs/textbook/open.yaml --set classes.jobs.arrival_rate=0.5
version: 1

classes:
  - {name: jobs, arrival_rate: 0.3} # per second

stations: # a demand is service_time × visits: 0.605 s, 2.1 s and 1.35 s
  - {name: cpu, service_time: {jobs: 5ms}, visits: {jobs: 121}}
  - {name: disk1, service_time: {jobs: 30ms}, visits: {jobs: 70}}
  - {name: disk2, service_time: {jobs: 27ms}, visits: {jobs: 50}}
