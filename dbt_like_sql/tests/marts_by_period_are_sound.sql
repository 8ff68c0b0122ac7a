-- The marts by period have one row per key, nothing uncovered beyond the need, and an HHI that its providers can give.
SELECT 'market_outcomes' AS mart, day, period
FROM market_outcomes
GROUP BY market, day, period, period_minutes, direction
HAVING count(*) > 1
UNION ALL
SELECT 'imbalance_outcomes', day, period
FROM imbalance_outcomes
GROUP BY day, period, period_minutes
HAVING count(*) > 1
UNION ALL
SELECT 'scarcity', day, period
FROM scarcity
GROUP BY market, day, period, period_minutes, direction
HAVING count(*) > 1 OR bool_or(need_from <> 'cycles' AND uncovered_mw > need_mw)
UNION ALL
SELECT 'market_concentration', day, period
FROM market_concentration
WHERE hhi NOT BETWEEN 10000 // providers AND 10000
