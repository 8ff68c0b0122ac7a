-- The quantity on which REE applies each of the system's prices to each party. A party's own awards and activations
-- count as well as the I90.
-- @price_name `reserve`, `tertiary`, `afrr` or `imbalance`.
-- @day Market day.
-- @start_utc Start of the period.
-- @direction The price's direction. The band has one price, which stands under up.
-- @activation Tertiary: scheduled or direct.
-- @item Tertiary: scheduled, QH0 or QH1.
-- @party Provider, unit or BRP.
-- @quantity What the party collects for each euro of the price, in MW or MWh; empty if it is not known.
-- @doubts What the quantity rests on.
WITH in_sheet_07 AS (
    FROM tertiary_assigned WHERE contains(doubts, 'as_published') AND item IS DISTINCT FROM 'exceptional'
),
tertiary AS (
    SELECT day, start_utc, direction, item, unit, mwh, doubts FROM in_sheet_07
    UNION ALL
    SELECT day, start_utc, direction, coalesce(quarter, activation), unit, mwh, doubts
    FROM tertiary_energy AS e
    WHERE activation <> 'exceptional' AND (
        contains(doubts, 'own_activation')
        OR NOT EXISTS (FROM in_sheet_07 AS s WHERE s.day = e.day AND s.period = e.period)
    )
),
energies AS (
    SELECT
        'tertiary' AS price_name, day, start_utc, direction,
        if(item = 'scheduled', item, 'direct') AS activation, item, unit AS party, mwh, doubts
    FROM tertiary
    UNION ALL
    SELECT 'afrr', day, start_utc, direction, NULL, NULL, provider, mwh, doubts FROM afrr_energy
)
SELECT
    price_name, day, start_utc, direction, activation, item, party,
    (if(direction = 'up', 1, -1) * mwh)::DECIMAL(24, 6) AS quantity, doubts
FROM energies
WHERE mwh > 0
UNION ALL
SELECT
    'reserve', day, start_utc, if(band.day IS NULL, direction, 'up'), NULL, NULL, party,
    (mw::DECIMAL(24, 3) * CASE WHEN band.day IS NULL THEN 1 WHEN band.basis <> 'assumed' THEN band.factor END)::DECIMAL(24, 6),
    reserve_held.doubts
FROM reserve_held LEFT JOIN band_period_factor AS band USING (day)
WHERE mw > 0
UNION ALL
SELECT 'imbalance', day, start_utc, if(imbalance_mwh > 0, 'up', 'down'), NULL, NULL, brp, imbalance_mwh, doubts
FROM brp_imbalances
WHERE imbalance_mwh <> 0
