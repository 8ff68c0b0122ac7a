-- The providers' reserve, or the units' band, adds up to each auction's volume.
SELECT day, period, direction
FROM reserve_prices AS auction
FULL JOIN (
    SELECT day, period, direction, sum(mw) AS mw FROM reserve_allocations GROUP BY ALL
    UNION ALL
    SELECT day, period, 'up', sum(up_mw) FROM band_allocations GROUP BY ALL
    UNION ALL
    SELECT day, period, 'down', sum(down_mw) FROM band_allocations GROUP BY ALL
) AS providers USING (day, period, direction)
WHERE auction.mw IS DISTINCT FROM coalesce(providers.mw, 0)
