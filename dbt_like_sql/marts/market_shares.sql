-- Each provider's share of the volume in the ledger, by month, market and direction.
-- It is a share of the market only where every provider is loaded.
-- @month Its first day.
-- @market `reserve` (before reassignments), `tertiary` or `afrr` (energy).
-- @direction Up or down.
-- @provider A unit's provider, else its zone, else the unit.
-- @volume MW × hours of reserve, or MWh of energy.
-- @share Its share of the month's volume: 0.1 means 10 %.
-- @rank 1 for the largest.
-- @hhi The market's Herfindahl-Hirschman index that month: the sum of squared percentages, up to 10,000.
WITH volumes AS (
    SELECT
        date_trunc('month', day)::DATE AS month, service AS market,
        CASE WHEN code = 'DCRSB' OR quantity < 0 THEN 'down' ELSE 'up' END AS direction,
        provider,
        sum(abs(quantity)::DECIMAL(30, 6) * weight)::DECIMAL(24, 6) AS volume
    FROM (
        SELECT *, (CASE service WHEN 'reserve' THEN period_minutes / 60 ELSE 1 END)::DECIMAL(3, 2) AS weight
        FROM stg_ledger
    )
    WHERE service = 'tertiary' OR code IN ('DCRSS', 'DCRSB', 'DCSEC', 'OPSEC', 'DCSECS', 'OPSECS')
    GROUP BY ALL
)
SELECT
    *,
    round(volume / sum(volume) OVER market, 6) AS share,
    rank() OVER (market ORDER BY volume DESC) AS rank,
    round(10000 * sum(volume * volume) OVER market / pow(sum(volume) OVER market, 2))::INTEGER AS hhi
FROM volumes
WHERE volume > 0
WINDOW market AS (PARTITION BY month, market, direction)
