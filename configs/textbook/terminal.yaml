# The computer of open.yaml, used by people who think between requests.
# The figures are from chapter 6 of Lazowska, Zahorjan, Graham and Sevcik,
# Quantitative System Performance (1984).
#
#   headroom solve configs/textbook/terminal.yaml
#
# Three users finish 0.152 jobs a second and wait 4.8 s for each. Try also:
#
#   --sweep classes.users.population=1..20    every population from one pass
#   --set classes.users.population=4.5        half the time 4 users, half the time 5
#   --method schweitzer                       the approximation: 0.151 a second
#   --bounds
version: 1

classes:
  - {name: users, population: 3, think_time: 15s}

stations:
  - {name: cpu, service_time: {users: 5ms}, visits: {users: 121}}
  - {name: disk1, service_time: {users: 30ms}, visits: {users: 70}}
  - {name: disk2, service_time: {users: 27ms}, visits: {users: 50}}
