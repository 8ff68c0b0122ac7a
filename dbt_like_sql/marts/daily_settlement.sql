-- What each party collects or pays per day and ledger code.
-- @day Market day.
-- @party Who collects or pays.
-- @code The entry's symbol.
-- @basis What the amounts rest on.
-- @entries Ledger entries added up.
-- @amount_eur Their sum; money received is positive.
SELECT day, party, code, basis, count(*) AS entries, sum(amount_eur) AS amount_eur
FROM ledger
GROUP BY ALL
