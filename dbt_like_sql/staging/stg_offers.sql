-- Every block offered to any market, with the provider behind it.
-- @market `reserve`, `tertiary` or `afrr` (energy).
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @party Who offered it: a provider or a unit.
-- @provider The party's provider, else its zone, else the party itself.
-- @linked False for a unit with no known provider or zone.
-- @block Number of the block within its offer.
-- @mw Power offered.
-- @price Its price: €/MW for reserve, €/MWh for energy.
-- @origin `published` or `user`.
-- @rejected Whether validation rejected a block of reserve; empty for energy, and where no auction was cleared.
WITH by_provider AS (
    SELECT 'reserve' AS market, day, period, period_minutes, start_utc, direction, provider, block, mw, price, origin,
        rejected
    FROM reserve_offers
    LEFT JOIN (
        SELECT day, period, direction, provider, block, indivisible, reason = 'rejected' AS rejected FROM reserve_blocks
    ) USING (day, period, direction, provider, block, indivisible)
    UNION ALL
    SELECT 'afrr', day, period, period_minutes, start_utc, direction, provider, block, mw, price, origin, NULL
    FROM afrr_offers
),
by_unit AS (
    SELECT 'tertiary' AS market, day, period, period_minutes, start_utc, direction, unit, block, mw, price, origin,
        NULL::VARCHAR AS offered_zone, NULL::BOOLEAN AS rejected
    FROM tertiary_offers
    UNION ALL
    SELECT 'reserve', day, period, period_minutes, start_utc, direction, unit, block,
        CASE direction WHEN 'up' THEN up_mw ELSE down_mw END, price, origin, zone, rejected
    FROM band_offers
    LEFT JOIN (
        SELECT day, period, unit, block, indivisible, reason = 'rejected' AS rejected FROM band_blocks
    ) USING (day, period, unit, block, indivisible)
    CROSS JOIN (VALUES ('up'), ('down')) AS directions (direction)
)
SELECT
    market, day, period, period_minutes, start_utc, direction,
    provider AS party, provider, true AS linked, block, mw, price, origin, rejected
FROM by_provider
WHERE mw > 0
UNION ALL
SELECT
    market, day, period, period_minutes, start_utc, direction,
    unit, coalesce(provider, offered_zone, zone, unit), coalesce(provider, offered_zone, zone) IS NOT NULL,
    block, mw, price, origin, rejected
FROM by_unit
LEFT JOIN unit_parties USING (day, unit)
WHERE mw > 0
