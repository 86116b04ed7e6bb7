# Seven containers under JMeter, from Not-Nimna/TeaStore (Apache-2.0). Copy this file beside the data.
# The two files are sampled on different grids, and do not say how many cores the host has.
title: TeaStore in Docker
sources:
  - path: timeseries.csv
    device: system
    columns: {start: start_ms, end: end_ms, completions: samples, response_time: all_avg_ms}
  - path: mixed_20260423T133301Z_combined.csv
    columns: {time: timestamp_ms, device: container_name, utilization: cpu_percent}
    units: {utilization: "%core"}
