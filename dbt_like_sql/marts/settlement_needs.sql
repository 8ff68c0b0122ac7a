-- What to load for the entries that could not be computed, per day and code.
-- @day Market day.
-- @code The entry's symbol.
-- @rule Procedure, section and BOE id.
-- @needs What to load.
-- @parties Parties affected; 0 when none can be named.
-- @entries Rows in not_computable, which names the parties and periods.
SELECT day, code, rule, needs, count(DISTINCT party) AS parties, count(*) AS entries
FROM not_computable
GROUP BY ALL
ORDER BY ALL
