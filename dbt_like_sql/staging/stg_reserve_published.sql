-- REE's own figures for each reserve auction, side by side.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @requirement_mw Nominal requirement.
-- @allocated_mw Reserve that REE allocated.
-- @price REE's marginal price, in €/MW.
SELECT
    day, period, period_minutes, start_utc, direction,
    max(value) FILTER (name = 'reserve_requirement') AS requirement_mw,
    max(value) FILTER (name = 'reserve_allocated') AS allocated_mw,
    max(value) FILTER (name = 'reserve_price') AS price
FROM series
WHERE name IN ('reserve_requirement', 'reserve_allocated', 'reserve_price')
GROUP BY ALL
