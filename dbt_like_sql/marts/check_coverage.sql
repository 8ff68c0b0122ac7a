-- Per day and check: how much was compared with REE's result, how much differed, and how much could not be compared.
-- A value's error is its distance from what the rules allow, so a match has none.
-- @day Market day.
-- @check_name The check.
-- @checked Values compared.
-- @mismatches Those that differ.
-- @not_checked Values that could not be compared.
-- @whole_day_unchecked Whether the check could not start that day.
-- @eur_at_stake Sum of the mismatches' euros, without their signs.
-- @unpriced Mismatches whose euros are unknown.
-- @periods Periods in which any value was compared.
-- @total_error Sum of the absolute errors, in the check's unit. Over `checked`, it gives the mean.
-- @largest_error The largest of them.
-- @periods_differing Periods in which any value differs.
-- @simulated Whether the day is simulated; empty if an earlier release ran it.
SELECT
    day, check_name,
    count(*) FILTER (status <> 'not_checked') AS checked,
    count(*) FILTER (status = 'mismatch') AS mismatches,
    count(*) FILTER (status = 'not_checked' AND period IS NOT NULL) AS not_checked,
    bool_or(status = 'not_checked' AND period IS NULL) AS whole_day_unchecked,
    sum(abs(eur)) AS eur_at_stake,
    count(*) FILTER (status = 'mismatch' AND eur IS NULL) AS unpriced,
    count(DISTINCT period) FILTER (status <> 'not_checked') AS periods,
    sum(error) AS total_error,
    max(error) AS largest_error,
    count(DISTINCT period) FILTER (status = 'mismatch') AS periods_differing,
    bool_or(simulated) AS simulated
FROM (
    SELECT *, CASE WHEN status <> 'not_checked' THEN greatest(lowest - published, published - highest, 0) END AS error
    FROM comparisons
)
GROUP BY ALL
