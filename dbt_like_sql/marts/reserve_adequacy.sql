-- The reserve that P.O. 1.5 asks for (niveles de reserva), beside what the whole system was offered and assigned.
-- An empty figure is unknown, or does not exist for that reserve. A shortfall is no error of REE's.
-- @reserve `primary`, `secondary`, `tertiary` or `supplementary`.
-- @day Market day.
-- @period Period of the day.
-- @period_minutes Length of the period.
-- @start_utc When the period starts.
-- @direction Up or down.
-- @need_mw The least that the text asks for.
-- @advised_mw Secondary reserve by ENTSO-E's formula, which is always an estimate.
-- @upper_mw Down, the top of the range whose foot is need_mw, or advised_mw for secondary reserve.
-- @required_mw What REE asked for.
-- @offered_mw Everyone's offers. For supplementary reserve, the tertiary offers beyond the tertiary need.
-- @assigned_mw Secondary reserve assigned, or the mean power activated: tertiary, or RR for supplementary reserve.
-- @margin_mw offered_mw less need_mw: negative for a shortfall.
-- @assigned_margin_mw For secondary reserve, assigned_mw less need_mw.
-- @required_margin_mw offered_mw less required_mw.
-- @basis The worst among the known figures, leaving out advised_mw and upper_mw.
-- @warning Why each figure is unknown or an estimate, and what to load.
SELECT
    reserve, day, period, period_minutes, start_utc, direction,
    max(mw) FILTER (figure = 'need') AS need_mw,
    max(mw) FILTER (figure = 'advised') AS advised_mw,
    max(mw) FILTER (figure = 'upper') AS upper_mw,
    max(mw) FILTER (figure = 'required') AS required_mw,
    max(mw) FILTER (figure = 'offered') AS offered_mw,
    max(mw) FILTER (figure = 'assigned') AS assigned_mw,
    offered_mw - need_mw AS margin_mw,
    CASE WHEN reserve = 'secondary' THEN assigned_mw - need_mw END AS assigned_margin_mw,
    offered_mw - required_mw AS required_margin_mw,
    -- The worst basis is also the first in the alphabet.
    min(basis) FILTER (mw IS NOT NULL AND figure NOT IN ('advised', 'upper')) AS basis,
    string_agg(figure || ': ' || warning, '. ' ORDER BY figure) FILTER (figure <> 'upper') AS warning
FROM reserve_levels
GROUP BY reserve, day, period, period_minutes, start_utc, direction
