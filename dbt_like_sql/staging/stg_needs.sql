-- What the system asked of each market, and how much of it was covered. A volume activated never stands in for a need.
-- @market `reserve`, `tertiary` or `afrr` (energy).
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @need_mw The requirement; the period's tertiary needs added up; or the peak of the aFRR target, else the mean need.
-- @uncovered_mw What was asked and not covered; empty if unknown. For aFRR, the mean need not activated in Spain.
-- @elastic_mw The part of the need with a limit price; empty if unknown.
-- @elastic_covered_mw How much of that was covered.
-- @need_from `published`, `user`, or `cycles` for the master regulator's target.
WITH indicated AS (
    SELECT
        day, period, period_minutes, start_utc, direction,
        max(abs(value)) FILTER (name = 'reserve_allocated') AS reserve,
        max(abs(value)) FILTER (name = 'afrr_need') AS afrr_need,
        max(abs(value)) FILTER (name = 'afrr_energy') AS afrr_energy,
        max(abs(value)) FILTER (name = 'mfrr_scheduled_need_inelastic') AS inelastic,
        max(abs(value)) FILTER (name = 'mfrr_scheduled_need_elastic') AS elastic,
        max(abs(value)) FILTER (name = 'mfrr_scheduled_elastic_covered') AS elastic_covered,
        max(abs(value)) FILTER (name = 'mfrr_scheduled_need_covered') AS scheduled_covered,
        max(abs(value)) FILTER (name = 'mfrr_direct_need') AS direct,
        max(abs(value)) FILTER (name = 'mfrr_direct_need_covered') AS direct_covered
    FROM series
    WHERE NOT grouped AND name IN (
        'reserve_allocated', 'afrr_need', 'afrr_energy', 'mfrr_scheduled_need_inelastic', 'mfrr_scheduled_need_elastic',
        'mfrr_scheduled_elastic_covered', 'mfrr_scheduled_need_covered', 'mfrr_direct_need', 'mfrr_direct_need_covered'
    )
    GROUP BY ALL
),
ree AS (
    -- e·sios omits zeros: a gap is zero if the indicator has other values that day, and unknown if it has none.
    -- The aFRR energy has real gaps, which are not zeros.
    SELECT
        day, period, period_minutes, start_utc, direction, reserve, afrr_need, afrr_energy,
        coalesce(
            COLUMNS('^(inelastic|elastic|direct|.*_covered)$'),
            0 * max(COLUMNS('^(inelastic|elastic|direct|.*_covered)$')) OVER (PARTITION BY day, direction)
        ) AS '\1'
    FROM indicated
),
own_tertiary AS (
    SELECT
        day, period, period_minutes, start_utc, direction,
        sum(mw) AS need_mw, coalesce(sum(mw) FILTER (limit_price IS NOT NULL), 0) AS elastic_mw
    FROM tertiary_needs
    WHERE taken_from = 'user'
    GROUP BY ALL
),
cleared AS (
    -- In an hour, mw is a peak and leaves out what a need withdrew, so only the clearing knows what was missing.
    SELECT
        day, period, direction,
        sum(CASE
            WHEN period_minutes < 60 THEN greatest(need_mw - mw, 0)
            WHEN outcome = 'covered' THEN 0
            ELSE uncovered_mw
        END) AS uncovered_mw
    FROM tertiary_prices
    WHERE need_mw IS NOT NULL
    GROUP BY ALL
),
targets AS (
    -- A cycle is stamped at its end. Madrid's offsets are whole hours, so its quarter-hours are UTC's.
    SELECT
        day, time_bucket(INTERVAL 15 MINUTE, time - INTERVAL 1 SECOND) AS start_utc,
        CASE WHEN target_mw > 0 THEN 'up' ELSE 'down' END AS direction,
        max(abs(target_mw)) AS peak_mw
    FROM afrr_activation
    WHERE target_mw <> 0
    GROUP BY ALL
)
SELECT
    'reserve' AS market, day, period, period_minutes, start_utc, direction,
    asked.mw AS need_mw,
    CASE WHEN coalesce(reserve, ours.mw) IS NOT NULL THEN greatest(asked.mw - coalesce(reserve, ours.mw), 0) END
        AS uncovered_mw,
    NULL::DECIMAL(18, 6) AS elastic_mw, NULL::DECIMAL(18, 6) AS elastic_covered_mw, origin AS need_from
FROM reserve_requirements AS asked
LEFT JOIN ree USING (day, period, period_minutes, start_utc, direction)
LEFT JOIN reserve_prices AS ours USING (day, period, period_minutes, start_utc, direction)
UNION ALL
SELECT
    'tertiary', day, period, period_minutes, start_utc, direction, need_mw,
    -- In an hour that was cleared, needs that never reached their own ladder were met by withdrawals alone.
    CASE WHEN period_minutes = 60 AND cleared.day IS NULL AND hours.day IS NOT NULL THEN 0 ELSE uncovered_mw END,
    elastic_mw, NULL, 'user'
FROM own_tertiary
LEFT JOIN cleared USING (day, period, direction)
LEFT JOIN (SELECT DISTINCT day, period FROM cleared) AS hours USING (day, period)
UNION ALL
SELECT
    'tertiary', day, period, period_minutes, start_utc, direction,
    coalesce(inelastic, 0) + coalesce(elastic, 0) + coalesce(direct, 0) AS need_mw,
    CASE WHEN (scheduled_covered IS NOT NULL OR coalesce(inelastic, 0) + coalesce(elastic, 0) = 0)
        AND (direct_covered IS NOT NULL OR coalesce(direct, 0) = 0)
        THEN greatest(coalesce(inelastic, 0) + coalesce(elastic, 0) - scheduled_covered, 0)
            + greatest(direct - direct_covered, 0)
    END,
    elastic, elastic_covered, 'published'
FROM ree
ANTI JOIN own_tertiary USING (day)
WHERE coalesce(inelastic, elastic, direct) IS NOT NULL
UNION ALL
SELECT
    'afrr', day,
    coalesce(period, date_diff('minute', timezone('Europe/Madrid', day::TIMESTAMP), start_utc) // 15 + 1)::INTEGER,
    coalesce(period_minutes, 15), start_utc, direction,
    coalesce(peak_mw, afrr_need * (60 // period_minutes)),
    CASE WHEN afrr_need IS NOT NULL AND afrr_energy IS NOT NULL
        THEN greatest(afrr_need - afrr_energy, 0) * (60 // period_minutes)
    END,
    NULL, NULL, CASE WHEN peak_mw IS NULL THEN 'published' ELSE 'cycles' END
FROM (FROM ree WHERE afrr_need IS NOT NULL)
FULL JOIN targets USING (day, start_utc, direction)
