-- Revenue and penalties by month, provider, technology and service, over the days that were computed.
-- A provider's own entries are never split among its technologies: no publication says which unit earned them.
-- @month Its first day.
-- @provider A unit's provider, else its zone; otherwise the ledger's party.
-- @technology The unit's. For a provider, the one that all its units share, else `mixed`. Empty if unknown.
-- @service `reserve`, `afrr`, `tertiary`, `rr`, `restrictions`, `imbalance` or `other`.
-- @days Days with an entry.
-- @revenue_eur Every entry but the penalties. Downward energy is usually paid for, and so is negative.
-- @penalties_eur The penalties computed, negative. Empty if none was, which may be for want of telemetry or meters.
-- @net_eur Both together.
-- @estimated_eur The part of net_eur that is an estimate.
-- @warned_entries Entries that carry a warning in the ledger.
SELECT
    date_trunc('month', day)::DATE AS month, provider, technology, service,
    count(DISTINCT day) AS days,
    coalesce(sum(amount_eur) FILTER (NOT is_penalty), 0) AS revenue_eur,
    sum(amount_eur) FILTER (is_penalty) AS penalties_eur,
    sum(amount_eur) AS net_eur,
    coalesce(sum(amount_eur) FILTER (basis = 'estimated'), 0) AS estimated_eur,
    count(warning) AS warned_entries
FROM stg_ledger
GROUP BY ALL
