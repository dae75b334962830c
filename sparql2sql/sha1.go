package sparql2sql

// sha1SQL computes SHA-1 (FIPS 180-4) of the text in $1. PostgreSQL has it only in
// an extension, which a source need not have and a gateway may not install.
//
// The recursion takes one of the 80 rounds of a block at a time, and an 81st step that adds the
// block's result. h is the hash so far, a to e are the working variables, and w holds the last 16 words.
const sha1SQL = `(WITH RECURSIVE message(m) AS MATERIALIZED (
  SELECT bytes || decode('80' || repeat('00', (119 - length(bytes) % 64) % 64), 'hex') || int8send(length(bytes) * 8::bigint)
  FROM convert_to($1, 'UTF8') bytes
), rounds(i, h, a, b, c, d, e, w) AS (
  SELECT 0, h, h[1], h[2], h[3], h[4], h[5], '{}'::bigint[]
  FROM (SELECT '{1732584193,4023233417,2562383102,271733878,3285377520}'::bigint[]) initial(h)
  UNION ALL
  SELECT i + 1, CASE WHEN t = 80 THEN s ELSE h END, s[1], s[2], s[3], s[4], s[5], CASE WHEN t = 80 THEN '{}' WHEN t < 16 THEN w || x ELSE w[2:] || x END
  FROM rounds, message, LATERAL (SELECT i % 81, w[1] # w[3] # w[9] # w[14]) step(t, y),
    LATERAL (SELECT CASE WHEN t < 16 THEN ('x' || encode(substr(m, i / 81 * 64 + t * 4 + 1, 4), 'hex'))::bit(32)::bigint
      ELSE ((y << 1) | (y >> 31)) & 4294967295 END OFFSET 0) word(x),
    LATERAL (SELECT CASE WHEN t = 80
      THEN ARRAY[(h[1] + a) & 4294967295, (h[2] + b) & 4294967295, (h[3] + c) & 4294967295, (h[4] + d) & 4294967295, (h[5] + e) & 4294967295]
      ELSE ARRAY[(((a << 5) | (a >> 27)) + e + x + CASE WHEN t < 20 THEN (d # (b & (c # d))) + 1518500249 WHEN t < 40 THEN (b # c # d) + 1859775393
        WHEN t < 60 THEN ((b & c) | (d & (b | c))) + 2400959708 ELSE (b # c # d) + 3395469782 END) & 4294967295,
        a, ((b << 30) | (b >> 2)) & 4294967295, c, d] END OFFSET 0) state(s)
  WHERE i < length(m) / 64 * 81
) SELECT lpad(to_hex(a), 8, '0') || lpad(to_hex(b), 8, '0') || lpad(to_hex(c), 8, '0') || lpad(to_hex(d), 8, '0') || lpad(to_hex(e), 8, '0')
  FROM rounds, message WHERE i = length(m) / 64 * 81)`
