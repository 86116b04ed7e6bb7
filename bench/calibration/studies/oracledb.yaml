# A production database in 2-minute intervals, from smoeding/usl (BSD-2-Clause). Copy this file beside the data.
# A job is a transaction. db_time is the mean number of active sessions; cpu_util is that of the whole host.
title: Oracle database
sources:
  - path: oracledb.csv
    columns: {time: timestamp}
    series:
      - {device: system, columns: {throughput: txn_rate, queue_length: db_time}}
      - {device: cpu, columns: {utilization: cpu_util}, units: {utilization: "%"}}
