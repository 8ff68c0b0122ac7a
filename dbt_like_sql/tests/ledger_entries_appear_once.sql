-- No entry is made twice, by two stages or on two bases.
SELECT day, period, party, code, item
FROM ledger
GROUP BY ALL
HAVING count(*) > 1
