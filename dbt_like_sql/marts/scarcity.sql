-- Each need beside the Spanish offers that could meet it, and what was left uncovered.
-- @market `reserve`, `tertiary` or `afrr` (energy).
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @need_mw The requirement; the period's tertiary needs added up; or the peak of the aFRR target, else the mean need.
-- @offered_mw Power offered, before validation; empty if no offer is loaded.
-- @margin_mw offered_mw less need_mw: negative when the need exceeded the offers.
-- @uncovered_mw What was asked and not covered; empty if unknown. For aFRR, the mean need not activated in Spain.
-- @elastic_mw The part of the need with a limit price; empty if unknown.
-- @elastic_covered_mw How much of that was covered.
-- @need_from `published`, `user`, or `cycles` for the master regulator's target.
-- @offers_from `published`, or `user` if all are a user's, who may not hold the whole ladder.
SELECT
    market, day, period, period_minutes, start_utc, direction,
    need_mw, offered_mw, offered_mw - need_mw AS margin_mw, uncovered_mw, elastic_mw, elastic_covered_mw,
    need_from, offers_from
FROM stg_needs
LEFT JOIN (
    SELECT market, day, period, period_minutes, direction, sum(mw) AS offered_mw, min(origin) AS offers_from
    FROM stg_offers
    GROUP BY ALL
) USING (market, day, period, period_minutes, direction)
