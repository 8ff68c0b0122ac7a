-- Per day and check: how much was compared with REE's result, how much differed, and how much could not be compared.
-- @day Market day.
-- @check_name The check.
-- @checked Values compared.
-- @mismatches Those that differ.
-- @not_checked Values that could not be compared.
-- @whole_day_unchecked Whether the check could not start that day.
-- @eur_at_stake Sum of the mismatches' euros, without their signs.
-- @unpriced Mismatches whose euros are unknown.
SELECT
    day, check_name,
    count(*) FILTER (status <> 'not_checked') AS checked,
    count(*) FILTER (status = 'mismatch') AS mismatches,
    count(*) FILTER (status = 'not_checked' AND period IS NOT NULL) AS not_checked,
    bool_or(status = 'not_checked' AND period IS NULL) AS whole_day_unchecked,
    sum(abs(eur)) AS eur_at_stake,
    count(*) FILTER (status = 'mismatch' AND eur IS NULL) AS unpriced
FROM comparisons
GROUP BY ALL
