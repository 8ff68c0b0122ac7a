-- The ladder of each market, period and direction, in merit order, before validation and links.
-- Downward energy is bought back by the provider, so its highest price comes first.
-- @market `reserve`, `tertiary` or `afrr` (energy).
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @step Position in the ladder, from 1. Blocks of one price are listed by party, not by arrival.
-- @party Who offered it: a provider or a unit.
-- @provider The party's provider, else its zone, else the party itself.
-- @block Number of the block within its offer.
-- @price €/MW for reserve, €/MWh for energy.
-- @mw Power offered.
-- @cumulative_mw Power offered up to and including this step.
-- @origin `published` or `user`.
SELECT
    market, day, period, period_minutes, start_utc, direction,
    row_number() OVER ladder AS step,
    party, provider, block, price, mw,
    sum(mw) OVER ladder AS cumulative_mw,
    origin
FROM stg_offers
WINDOW ladder AS (
    PARTITION BY market, day, period, period_minutes, direction
    ORDER BY CASE WHEN direction = 'down' AND market <> 'reserve' THEN -price ELSE price END, party, block, mw
    ROWS UNBOUNDED PRECEDING
)
