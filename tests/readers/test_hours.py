from decimal import Decimal

import pytest


def series(header, row, count):
    return "\n".join([header, *(row.format(n) for n in range(1, count + 1))])


@pytest.mark.parametrize(("day", "hours"), [("2025-07-15", 24), ("2025-03-30", 23), ("2025-10-26", 25)])
def test_a_price_for_each_hour_stands_in_its_quarters(cuadre, day, hours):
    told = cuadre.load("settlement_prices.csv", series("day,period,name,price", day + ",{0},PMD,{0}0", hours)).err
    assert "were read as hours" in told
    assert cuadre.rows("SELECT count(*), max(price) FILTER (period = 9) FROM settlement_prices") == [(4 * hours, 30)]


def test_an_hours_energy_is_divided_with_the_rounding_in_the_last_quarter(cuadre):
    cuadre.load("meter_readings.csv", "day,period,period_minutes,unit,mwh\n2025-07-15,2,60,A,-10.003\n")
    quarters = cuadre.rows("SELECT period, mwh FROM meter_readings ORDER BY period")
    assert quarters == [(5, -2.5), (6, -2.5), (7, -2.5), (8, Decimal("-2.503"))]


def test_the_first_quarter_hours_stay_so_when_stated_or_plausible(cuadre):
    stated = series("day,period,period_minutes,unit,mwh", "2025-07-15,{},15,A,1", 24)
    assert "were read" not in cuadre.load("meter_readings.csv", stated).err
    offers = series("day,period,direction,provider,block,mw,price", "2025-07-15,{},up,A,1,5,2", 24)
    assert "period_minutes with 60" in cuadre.load("afrr_offers.csv", offers).err
    assert cuadre.rows("SELECT max(m.period), max(o.period) FROM meter_readings m, afrr_offers o") == [(24, 24)]
