-- Volume and price of each market, period and direction: Cuadre's beside REE's. Empty means unknown or no trade.
-- @market `reserve`, `tertiary_scheduled`, `tertiary_direct` or `afrr` (energy).
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @volume Reserve by the rules, or the energy in the ledger.
-- @published_volume REE's indicator. Empty for tertiary, whose indicators' unit is unconfirmed.
-- @volume_unit MW or MWh.
-- @price Reserve's marginal price by the rules, or the ledger's mean price weighted by energy.
-- @published_price REE's indicator: marginal for reserve and scheduled tertiary, else a weighted mean.
-- @price_unit €/MW or €/MWh.
-- @basis What `volume` and `price` rest on, as in the ledger; several are joined by `+`.
-- @warning One of the reasons why they may be wrong, such as a counterfactual clearing.
WITH energies AS (
    SELECT 'afrr' AS market, day, period, period_minutes, start_utc, direction, mwh, price, basis, warning
    FROM afrr_energy
    UNION ALL
    SELECT 'tertiary_' || activation, day, period, period_minutes, start_utc, direction, mwh, price, basis, warning
    FROM tertiary_energy
    WHERE activation <> 'exceptional' AND NOT contains(coalesce(doubts, ''), 'own_activation')
),
ours AS (
    SELECT
        'reserve' AS market, day, period, period_minutes, start_utc, direction,
        mw AS volume, price, coalesce(basis, 'recomputed') AS basis, warning
    FROM reserve_prices
    UNION ALL
    SELECT
        market, day, period, period_minutes, start_utc, direction,
        sum(mwh),
        CASE WHEN count(price) = count(*) THEN
            (sum(mwh::DECIMAL(38, 6) * price) / nullif(sum(mwh), 0))::DECIMAL(18, 3)
        END,
        array_to_string(list_sort(list(DISTINCT basis)), '+'),
        min(warning)
    FROM energies
    GROUP BY market, day, period, period_minutes, start_utc, direction
),
ree AS (
    SELECT
        market, day, period, period_minutes, start_utc, direction,
        max(abs(value)) FILTER (name = volume_name) AS published_volume,
        max(value) FILTER (name = price_name) AS published_price
    FROM series
    JOIN (
        VALUES
            ('reserve', 'reserve_allocated', 'reserve_price'),
            ('afrr', 'afrr_energy', 'afrr_mean_price'),
            ('tertiary_scheduled', NULL, 'tertiary_scheduled_price'),
            ('tertiary_direct', NULL, 'tertiary_direct_mean_price')
    ) AS meanings (market, volume_name, price_name) ON name IN (volume_name, price_name)
    WHERE NOT grouped
    GROUP BY ALL
)
SELECT
    market, day, period, period_minutes, start_utc, direction,
    volume, published_volume, CASE market WHEN 'reserve' THEN 'MW' ELSE 'MWh' END AS volume_unit,
    price, published_price, '€/' || volume_unit AS price_unit,
    basis, warning
FROM ours
FULL JOIN ree USING (market, day, period, period_minutes, start_utc, direction)
