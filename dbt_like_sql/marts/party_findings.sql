-- The findings that concern each party: its own, and each wrong price of the system's that applies to a quantity of its
-- own. Checks overlap, so add rows of one check only.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc Start of the period.
-- @check_name The check.
-- @direction Up or down.
-- @party The provider, unit or BRP concerned.
-- @item What tells apart findings that share the rest.
-- @recomputed What the rules give.
-- @published What REE published.
-- @eur The whole finding's euros, which are everyone's if it is about the system.
-- @cause The likely cause.
-- @warning What the finding rests on, in words.
-- @doubts The same as codes.
-- @cause_code The cause's codes.
-- @of_system Whether the finding is about the system, and names no party in `findings`.
-- @share_eur The party's part: the error in the price times its own quantity. Positive means underpaid.
-- @share_estimated Whether that quantity, or the amount that it gives, is an estimate.
WITH prices (check_name, price_name, to_nearest) AS (
    VALUES
        ('reserve_price', 'reserve', false),
        ('tertiary_price', 'tertiary', false),
        ('tertiary_direct_price', 'tertiary', true),
        ('tertiary_price_sources', 'tertiary', true),
        ('secondary_price', 'afrr', true),
        ('afrr_total_price', 'afrr', false),
        ('afrr_price_range', 'afrr', false),
        ('imbalance_price', 'imbalance', false),
        ('imbalance_inferred', 'imbalance', false),
        ('imbalance_indicator', 'imbalance', false)
),
errors AS (
    -- Where the rules allow a range of prices, the error is the distance to it.
    SELECT
        day, start_utc, check_name, direction, item, price_name,
        (CASE WHEN NOT to_nearest THEN recomputed WHEN published < lowest THEN lowest ELSE highest END - published)
            ::DECIMAL(24, 6) AS error
    FROM comparisons JOIN prices USING (check_name)
    WHERE status = 'mismatch' AND party IS NULL
),
unsure AS (
    SELECT list(code) AS codes FROM doubts WHERE effect IN ('estimate', 'unknown')
),
shares AS (
    SELECT
        e.day, e.start_utc, e.check_name, e.direction, e.item, q.party,
        round(sum(e.error * q.quantity), 2)::DECIMAL(18, 2) AS share_eur,
        -- Until a run has listed the codes, no share is called firm.
        bool_or(codes IS NULL OR list_has_any(regexp_extract_all(coalesce(q.doubts, ''), '(?:^| )(\w+)', 1), codes))
            AS share_estimated
    FROM errors AS e
    JOIN stg_priced_quantities AS q USING (price_name, day, start_utc)
    CROSS JOIN unsure
    WHERE coalesce(e.direction, q.direction) = q.direction AND (e.item IS NULL OR e.item IN (q.item, q.activation))
    GROUP BY ALL
    UNION ALL
    -- A cycle's price applies to the set-points of that cycle, which lasts 1/900 of an hour and is stamped at its end.
    SELECT
        day, time_bucket(INTERVAL 15 MINUTES, time - INTERVAL 1 SECOND), 'afrr_cycle_price', if(mw > 0, 'up', 'down'),
        NULL, provider, (sum(mw::DECIMAL(24, 6) * price_error) / 900)::DECIMAL(18, 2), false
    FROM afrr_activation JOIN afrr_setpoints USING (day, time)
    WHERE price_error <> 0
    GROUP BY ALL
)
SELECT *, false AS of_system, eur AS share_eur, false AS share_estimated
FROM findings
WHERE party IS NOT NULL
UNION ALL
SELECT f.* REPLACE (s.party AS party), true, s.share_eur, s.share_estimated
FROM findings AS f
JOIN shares AS s
    ON (f.day, f.start_utc, f.check_name) = (s.day, s.start_utc, s.check_name)
    AND f.direction IS NOT DISTINCT FROM s.direction AND f.item IS NOT DISTINCT FROM s.item
WHERE f.party IS NULL
