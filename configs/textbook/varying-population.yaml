# terminal.yaml with a number of users that varies over the day.
# The figures are from chapter 6 of Lazowska, Zahorjan, Graham and Sevcik,
# Quantitative System Performance (1984).
#
#   headroom solve configs/textbook/varying-population.yaml
#
# The CPU is 6.45% busy. Utilization and throughput are weighted by the share of
# time at each population, and response time by the jobs that finish there.
version: 1

classes:
  - name: users
    population_distribution: [0.1, 0.2, 0.3, 0.3, 0.1] # of 0, 1, 2, 3 and 4 users
    think_time: 15s

stations:
  - {name: cpu, demand: {users: 605ms}}
  - {name: disk1, demand: {users: 2.1s}}
  - {name: disk2, demand: {users: 1.35s}}
