# Three classes on one CPU, from jo102tz/LibReDE-SARDE (EPL-1.0). Copy this file beside the data.
# The workload is closed, but the data do not give its population.
title: SARDE, three classes
sources:
  - {path: host1_CPU_UTILIZATION.csv, device: cpu, columns: {time: Timestamp, utilization: All}}
  - {path: experiment1_THROUGHPUT.csv, device: system, columns: {time: Timestamp, throughput: "{class}"}}
  - path: experiment1_AVERAGE_RESPONSE_TIME.csv
    device: system
    columns: {time: Timestamp, response_time: {column: "{class}", missing: [0]}} # 0 means no sample
