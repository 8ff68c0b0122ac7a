-- The imbalance price (precio del desvío) of each settlement period: by the rules, and as REE published it.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @price_up By the rules, for more generation or less consumption, in €/MWh.
-- @price_down By the rules, for less generation or more consumption.
-- @dual Whether the rules give each direction its own price.
-- @system_imbalance_mwh Negative when the system was short.
-- @published_up REE's settled price, else its provisional one.
-- @published_down Likewise.
-- @provisional Whether either of REE's is the provisional one.
-- @day_ahead_price The day-ahead price at the period's start.
-- @basis What the rules' prices rest on.
-- @warning Why they may be wrong.
WITH ree AS (
    SELECT
        day, period, period_minutes, start_utc,
        arg_min(value, name) FILTER (direction = 'up') AS published_up,
        arg_min(value, name) FILTER (direction = 'down') AS published_down,
        count(DISTINCT direction) > count(*) FILTER (name = 'imbalance_price') AS provisional
    FROM series
    WHERE name IN ('imbalance_price', 'imbalance_price_provisional') AND NOT grouped
    GROUP BY ALL
),
prices AS (
    FROM imbalance_prices FULL JOIN ree USING (day, period, period_minutes, start_utc)
)
SELECT
    prices.day, prices.period, prices.period_minutes, prices.start_utc,
    price_up, price_down, dual, system_imbalance_mwh, published_up, published_down, provisional,
    ahead.value AS day_ahead_price, basis, warning
FROM prices
LEFT JOIN (FROM series WHERE name = 'day_ahead_price' AND NOT grouped) AS ahead
    ON ahead.day = prices.day
    AND ahead.period = (prices.period - 1) * prices.period_minutes // ahead.period_minutes + 1
    AND ahead.period_minutes >= prices.period_minutes
