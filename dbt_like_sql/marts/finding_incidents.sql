-- The findings grouped by market, period and direction, ranked by euros. One error there often trips several checks,
-- so the euros are those of the check that puts most at stake, never the checks' sum.
-- @rank 1 for the most euros at stake.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @market The first word of the checks' names.
-- @direction Up or down.
-- @eur_at_stake The leading check's euros, without their signs.
-- @mismatches Mismatches of all the checks.
-- @checks The checks that it tripped, the leading one first.
-- @cause The likely cause of the leading check's largest mismatch.
WITH by_check AS (
    SELECT
        day, period, period_minutes, split_part(check_name, '_', 1) AS market, direction, check_name,
        count(*) AS mismatches,
        sum(abs(eur)) AS eur,
        first(cause ORDER BY abs(eur) DESC NULLS LAST, cause) AS cause
    FROM findings
    GROUP BY day, period, period_minutes, direction, check_name
),
incidents AS (
    SELECT
        day, period, period_minutes, market, direction,
        max(eur) AS eur_at_stake,
        sum(mismatches)::BIGINT AS mismatches,
        string_agg(check_name, ', ' ORDER BY eur DESC NULLS LAST, check_name) AS checks,
        first(cause ORDER BY eur DESC NULLS LAST, check_name) AS cause
    FROM by_check
    GROUP BY day, period, period_minutes, market, direction
)
SELECT row_number() OVER (ORDER BY eur_at_stake DESC NULLS LAST, day, period, period_minutes, market, direction) AS rank, *
FROM incidents
ORDER BY rank
