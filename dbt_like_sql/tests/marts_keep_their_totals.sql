-- No join of the marts loses or repeats a euro, an offer or a finding, and shares add up to one.
SELECT 'monthly_revenue' AS mart
WHERE (SELECT sum(revenue_eur + coalesce(penalties_eur, 0)) FROM monthly_revenue)
    IS DISTINCT FROM (SELECT sum(amount_eur) FROM ledger)
UNION ALL
SELECT 'check_coverage'
WHERE (SELECT coalesce(sum(mismatches), 0) FROM check_coverage) <> (SELECT count(*) FROM findings)
UNION ALL
SELECT 'offer_curves'
WHERE (SELECT sum(mw) FROM offer_curves WHERE market = 'tertiary')
    IS DISTINCT FROM (SELECT sum(mw) FROM tertiary_offers WHERE mw > 0)
UNION ALL
SELECT 'market_shares' FROM market_shares GROUP BY month, market, direction HAVING abs(sum(share) - 1) > 1e-6 * count(*)
