-- Each check's record on the real days: how often it has agreed with REE. Simulated days never count, and a check that
-- has compared nothing on a real day has no row.
-- @check_name The check.
-- @compared Values compared.
-- @matched Those that agree.
-- @mean_abs_error Mean distance of REE's value from what the rules allow, over all those compared, in the check's unit.
-- @periods Periods in which any value was compared.
-- @periods_matched Those in which every value compared agrees.
-- @days Days on which any value was compared.
-- @first_day The first of them.
-- @last_day The last.
SELECT
    check_name,
    sum(checked)::BIGINT AS compared,
    sum(checked - mismatches)::BIGINT AS matched,
    (sum(total_error) / sum(checked))::DECIMAL(24, 6) AS mean_abs_error,
    sum(periods)::BIGINT AS periods,
    sum(periods - periods_differing)::BIGINT AS periods_matched,
    count(*) AS days,
    min(day) AS first_day,
    max(day) AS last_day
FROM check_coverage
WHERE NOT simulated AND checked > 0
GROUP BY check_name
ORDER BY check_name
