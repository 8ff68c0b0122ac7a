-- Each reserve auction: the recomputed outcome beside REE's.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @requirement_mw Nominal requirement.
-- @recomputed_mw Reserve that the rules assign.
-- @published_mw Reserve that REE allocated.
-- @recomputed_price Marginal price by the rules, in €/MW.
-- @published_price REE's marginal price, in €/MW.
-- @outcome How the recomputed auction ended.
SELECT
    day, period, period_minutes, start_utc, direction,
    coalesce(ours.requirement_mw, ree.requirement_mw) AS requirement_mw,
    ours.mw AS recomputed_mw,
    ree.allocated_mw AS published_mw,
    ours.price AS recomputed_price,
    ree.price AS published_price,
    ours.outcome
FROM reserve_prices AS ours
FULL JOIN stg_reserve_published AS ree USING (day, period, period_minutes, start_utc, direction)
