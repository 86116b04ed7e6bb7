# The sample of DescartesResearch/LibReDE (EPL-1.0). Copy this file beside the data.
# No file has a header. The CPU is sampled every 30 s; the others have a row per request.
title: LibReDE sample
sources:
  - {path: host1_CPU_UTILIZATION.csv, header: [time, utilization], device: cpu}
  - {path: experiment1_WC0_RESPONSE_TIME.csv, header: [completion_time, response_time], device: system, class: WC0}
  - {path: experiment1_WC1_RESPONSE_TIME.csv, header: [completion_time, response_time], device: system, class: WC1}
  - {path: experiment1_WC2_RESPONSE_TIME.csv, header: [completion_time, response_time], device: system, class: WC2}
