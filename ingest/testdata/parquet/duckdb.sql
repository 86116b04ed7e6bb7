-- Writes the files beside it, each the same simulated log in other types and codecs:
-- row i of 1,200 is 10 s of device d(i % 3), with i % 7 completions and (i % 40) / 8 s
-- of busy time, which every eleventh row leaves out.
CREATE TABLE log AS SELECT
  TIMESTAMP '2026-01-01' + INTERVAL (i // 3 * 10) SECOND AS s, s + INTERVAL 10 SECOND AS e,
  'd' || i % 3 AS device, i % 7 AS c, CASE WHEN i % 11 > 0 THEN i % 40 / 8 END AS b
FROM range(1200) t(i);
COPY (SELECT s AS start, e AS "end", device, c AS completions, b AS busy_time, [i FOR i IN range(c)] AS extra, {'rack': c} AS host FROM log)
  TO 'snappy.parquet';
COPY (SELECT s::TIMESTAMP_MS AS start, e::TIMESTAMP_NS AS "end", device::ENUM('d0', 'd1', 'd2') AS device, c::UTINYINT AS completions, b::DECIMAL(9, 3) AS busy_time FROM log)
  TO 'zstd.parquet' (COMPRESSION zstd);
COPY (SELECT e::TIMESTAMP_S AS time, device, c::DECIMAL(38, 0) AS completions, b::DECIMAL(38, 25) AS busy_time FROM log)
  TO 'gzip.parquet' (COMPRESSION gzip);
COPY (SELECT epoch_ms(e) AS time, e - s AS duration, device, c::INTEGER AS completions, b::FLOAT AS busy_time FROM log)
  TO 'lz4-v2.parquet' (COMPRESSION lz4_raw, PARQUET_VERSION v2, DICTIONARY_SIZE_LIMIT 0);
COPY (SELECT epoch(s) AS start, e::VARCHAR AS "end", device::BLOB AS device, c::VARCHAR AS completions, (b * 1000)::DECIMAL(18, 2) AS busy_time_ms FROM log)
  TO 'brotli.parquet' (COMPRESSION brotli, PARQUET_VERSION v2);
