-- The 99 % rule of P.O. 1.5 §4.3: secondary and tertiary reserve together must exceed what covers the imbalances.
-- It reads the record as it is now, so loading more of it makes no day stale. A shortfall is no error of REE's.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up for the negative imbalances, down for the positive ones.
-- @need_mw What covers that sign in 99 % of all the samples; empty without a record that ends in time.
-- @strict_need_mw The other reading: what covers 99 % of that sign's own samples.
-- @secondary_mw The secondary reserve that REE required.
-- @tertiary_mw Everyone's tertiary offers, before validation.
-- @margin_mw Their sum less need_mw.
-- @covered Whether that margin is above zero; empty if unknown.
-- @history_from First day of the year of imbalances taken.
-- @history_to Its last day.
-- @samples Quarter-hours on record in it.
-- @basis The worst among the known figures; empty if the need is unknown.
-- @doubts Codes of the table `doubts`: why it is unknown or an estimate, and what to load.
WITH held AS (
    SELECT
        day, period, period_minutes, start_utc, direction,
        max(mw) FILTER (reserve = 'secondary') AS secondary_mw,
        max(mw) FILTER (reserve = 'tertiary') AS tertiary_mw,
        min(basis) FILTER (mw IS NOT NULL) AS held_basis,
        string_agg(levels.doubts, ' ' ORDER BY reserve) AS held_doubts
    FROM reserve_levels AS levels SEMI JOIN cover_terms USING (day)
    WHERE (reserve = 'secondary' AND figure = 'required') OR (reserve = 'tertiary' AND figure = 'offered')
    GROUP BY ALL
)
SELECT
    day, period, period_minutes, start_utc, direction, need_mw, strict_need_mw, secondary_mw, tertiary_mw,
    secondary_mw + tertiary_mw - need_mw AS margin_mw, margin_mw > 0 AS covered,
    history_from, history_to, samples,
    CASE WHEN needs.doubts IS NOT NULL THEN 'estimated' WHEN need_mw IS NOT NULL THEN coalesce(held_basis, 'recomputed') END
        AS basis,
    nullif(concat_ws(' ', if(need_mw IS NULL, 'no_history', needs.doubts), held_doubts), '') AS doubts
FROM held
LEFT JOIN stg_imbalance_needs AS needs USING (day, direction)
