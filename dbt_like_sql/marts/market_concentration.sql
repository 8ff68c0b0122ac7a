-- How concentrated each ladder is, and which providers are pivotal: the others' offers together fall short of the need.
-- Offers abroad, which MARI and PICASSO can also take, are not counted.
-- @market `reserve`, `tertiary` or `afrr` (energy).
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @providers Providers that offered.
-- @unlinked_units Those among them that are units with no known provider. Any makes `hhi` a lower bound.
-- @offered_mw Power offered, before validation.
-- @need_mw As in scarcity; empty if unknown.
-- @hhi Herfindahl-Hirschman index of the power offered: the sum of squared percentages, up to 10,000.
-- @largest_provider The one that offered most.
-- @largest_share Its share: 0.1 means 10 %.
-- @residual_supply The others' offers over the need (RSI). Below 1, the largest is pivotal.
-- @pivotal_providers The list of pivotal providers; NULL if the need is unknown.
-- @offers_from `published`, or `user` if all are a user's, who may not hold the whole ladder.
WITH offers AS (
    SELECT
        market, day, period, period_minutes, start_utc, direction, provider,
        sum(mw)::DECIMAL(18, 3) AS mw, bool_or(linked) AS linked, min(origin) AS origin,
        sum(sum(mw)) OVER (PARTITION BY market, day, period, period_minutes, direction) AS ladder_mw
    FROM stg_offers
    GROUP BY market, day, period, period_minutes, start_utc, direction, provider
)
SELECT
    market, day, period, period_minutes, start_utc, direction,
    count(*) AS providers,
    count(*) FILTER (NOT linked) AS unlinked_units,
    ladder_mw AS offered_mw,
    need_mw,
    round(10000 * sum(mw::DECIMAL(24, 3) * mw) / pow(ladder_mw, 2))::INTEGER AS hhi,
    first(provider ORDER BY mw DESC, provider) AS largest_provider,
    round(max(mw) / ladder_mw, 6) AS largest_share,
    round((ladder_mw - max(mw)) / nullif(need_mw, 0), 6) AS residual_supply,
    CASE WHEN need_mw IS NOT NULL THEN
        list_sort(coalesce(list(provider) FILTER (ladder_mw - mw < need_mw), []))
    END AS pivotal_providers,
    min(origin) AS offers_from
FROM offers
LEFT JOIN stg_needs USING (market, day, period, period_minutes, start_utc, direction)
GROUP BY market, day, period, period_minutes, start_utc, direction, ladder_mw, need_mw
