-- The reserve that covers 99 % of the imbalances on record before each day (P.O. 1.5 §4.3).
-- The record is the latest whole year that ends in time, or else the latest year with gaps, as an estimate.
-- @day Market day.
-- @direction Up for the negative imbalances, down for the positive ones.
-- @need_mw What covers that sign in 99 % of all the samples.
-- @strict_need_mw What covers 99 % of that sign's own samples.
-- @history_from First day of the year taken.
-- @history_to Its last day.
-- @samples Quarter-hours on record in it.
-- @doubts Why it is an estimate.
WITH samples AS MATERIALIZED (
    SELECT day, mw, false AS proxy FROM system_imbalances WHERE period_minutes = 15
    UNION ALL
    SELECT day, (-4 * value)::DECIMAL(18, 3), true
    FROM series ANTI JOIN system_imbalances USING (day, period, period_minutes)
    WHERE name = 'net_balancing_energy' AND period_minutes = 15
),
days AS (
    SELECT day, count(*) AS held, count(*) FILTER (proxy) AS proxies FROM samples GROUP BY day
),
years AS (
    SELECT
        history_months, last.day AS history_to, (last.day + 1 - to_months(history_months))::DATE AS history_from,
        sum(days.held)::BIGINT AS held, sum(days.proxies) > 0 AS proxy
    FROM (SELECT DISTINCT history_months FROM cover_terms), days AS last, days
    WHERE days.day BETWEEN (last.day + 1 - to_months(history_months))::DATE AND last.day
    GROUP BY ALL
),
chosen AS (
    SELECT
        day, share, history_from, history_to, held, proxy,
        held * 15 = date_diff(
            'minute',
            timezone('Europe/Madrid', history_from::TIMESTAMP), timezone('Europe/Madrid', (history_to + 1)::TIMESTAMP)
        ) AS whole
    FROM cover_terms JOIN years USING (history_months)
    WHERE history_to < day AND history_to + 1 >= day - to_months(age_months)
    QUALIFY row_number() OVER (PARTITION BY day ORDER BY whole AND NOT proxy DESC, whole DESC, history_to DESC) = 1
),
tails AS (
    -- Only the largest samples matter, so they alone are kept in order.
    SELECT
        history_from, history_to, share, count(*) FILTER (mw < 0) AS short, count(*) FILTER (mw > 0) AS long,
        max(-mw, kept) AS up, max(mw, kept) AS down
    FROM (
        SELECT DISTINCT history_from, history_to, share, greatest(floor(held * (1 - share))::BIGINT, 0) + 1 AS kept
        FROM chosen
    )
    JOIN samples ON samples.day BETWEEN history_from AND history_to
    GROUP BY history_from, history_to, share
)
SELECT
    day, direction,
    greatest(if(direction = 'up', up, down)[-1], 0) AS need_mw,
    greatest(
        if(direction = 'up', up, down)[greatest(floor(if(direction = 'up', short, long) * (1 - share))::BIGINT, 0) + 1],
        0
    ) AS strict_need_mw,
    history_from, history_to, held AS samples,
    nullif(concat_ws(' ', if(whole, NULL, 'short_history'), if(proxy, 'imbalance_proxy', NULL)), '') AS doubts
FROM chosen
JOIN tails USING (history_from, history_to, share)
CROSS JOIN (VALUES ('up'), ('down')) AS directions (direction)
