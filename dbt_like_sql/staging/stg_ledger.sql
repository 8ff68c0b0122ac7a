-- The ledger with each entry's service, provider and technology.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @party Who collects or pays.
-- @provider A unit's provider, else its zone; otherwise the party itself.
-- @technology The unit's. For a provider, the one that its units and qualified reserve share, else `mixed`.
-- @service `reserve`, `afrr`, `tertiary`, `rr`, `restrictions`, `imbalance` or `other`.
-- @code The entry's symbol.
-- @is_penalty Whether it is a charge for not offering, not following or not delivering.
-- @quantity Reserve or energy; energy up is positive.
-- @amount_eur Money received is positive.
-- @basis What the amount rests on.
-- @warning Why the entry may be wrong.
WITH entries AS (
    SELECT
        ledger.*, coalesce(codes.service, 'other') AS service, coalesce(codes.is_penalty, false) AS is_penalty,
        -- A unit may share a provider's or a BRP's code. Reserve is settled by provider, except on a day of the band.
        CASE codes.service
            WHEN 'reserve' THEN day NOT IN (SELECT day FROM band_period_factor)
            WHEN 'afrr' THEN true
            ELSE false
        END AS of_provider
    FROM ledger
    LEFT JOIN stg_ledger_codes AS codes USING (code)
),
technologies AS (
    SELECT day, coalesce(provider, zone) AS party, technology FROM unit_parties
    UNION
    SELECT day, provider, technology
    FROM (SELECT DISTINCT day FROM ledger)
    JOIN qualified_reserve ON valid_from <= day AND NOT simulated AND technology IS NOT NULL
    QUALIFY valid_from = max(valid_from) OVER (PARTITION BY day, provider, direction, technology) AND mw > 0
),
providers AS (
    SELECT
        day, party,
        CASE
            WHEN count(DISTINCT technology) > 1 THEN 'mixed'
            WHEN count(technology) = count(*) THEN min(technology)
        END AS technology
    FROM technologies
    GROUP BY day, party
)
SELECT
    entries.day, entries.period, entries.period_minutes, entries.start_utc, entries.party,
    coalesce(units.provider, band.zone, units.zone, entries.party) AS provider,
    coalesce(units.technology, providers.technology) AS technology,
    service, code, is_penalty,
    quantity, amount_eur, basis, entries.warning
FROM entries
LEFT JOIN unit_parties AS units
    ON units.day = entries.day
    AND units.unit = CASE WHEN NOT of_provider AND service <> 'imbalance' THEN entries.party END
-- A unit may be offered in another zone from one period to the next.
LEFT JOIN band_allocations AS band
    ON band.day = entries.day AND band.period = entries.period
    AND band.unit = CASE WHEN service = 'reserve' AND NOT of_provider THEN entries.party END
LEFT JOIN providers ON providers.day = entries.day AND providers.party = CASE WHEN of_provider THEN entries.party END
