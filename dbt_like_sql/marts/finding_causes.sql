-- The findings grouped by check and cause, ranked by euros. Checks overlap, so add rows of one check only.
-- @rank 1 for the most euros at stake.
-- @check_name The check.
-- @cause The likely cause that the mismatches share.
-- @mismatches How many share it.
-- @eur_at_stake Sum of their euros, without their signs.
-- @eur_net Sum with their signs: positive means underpaid.
-- @unpriced Mismatches whose euros are unknown.
-- @parties Parties concerned; 0 for a check on the whole system.
-- @first_day The first day with one.
-- @last_day The last.
-- @largest Day, period and party of the largest, as `cuadre explain` takes them.
SELECT row_number() OVER (ORDER BY eur_at_stake DESC NULLS LAST, mismatches DESC, check_name, cause) AS rank, *
FROM (
    SELECT
        check_name, cause,
        count(*) AS mismatches,
        sum(abs(eur)) AS eur_at_stake,
        sum(eur) AS eur_net,
        count(*) FILTER (eur IS NULL) AS unpriced,
        count(DISTINCT party) AS parties,
        min(day) AS first_day,
        max(day) AS last_day,
        first(concat_ws(' ', day, period, party) ORDER BY abs(eur) DESC NULLS LAST, day, period, party) AS largest
    FROM findings
    GROUP BY check_name, cause
)
ORDER BY rank
