"""The settlement oracle against values worked from P.O. 14.4 §3 to §15, §17.3 and §18."""

from decimal import Decimal as D
from fractions import Fraction

import pytest

from pipelines.simulator.settlement import (
    demand_response,
    exchanges,
    imbalance,
    missing_offers,
    non_delivery,
    replacement_reserve,
)
from pipelines.simulator.settlement.entries import Block, NotComputable, to_cents
from pipelines.simulator.settlement.imbalance import BorderFlow, ProviderPosition, UnitPosition
from pipelines.simulator.settlement.imbalance_price import Activation, ImbalancePrices, imbalance_prices
from pipelines.simulator.settlement.non_delivery import Unit
from pipelines.simulator.settlement.texts import Text

DUAL = ImbalancePrices(D(20), D(100), "14.3")


def blocks(*rows):
    return [Block(D(mwh), D(price)) for mwh, price in rows]


def activations(*rows):
    return [Activation(product, D(mwh), D(price), *rest) for product, mwh, price, *rest in rows]


def euros(entries):
    return [(entry.code, str(entry.amount_eur)) for entry in entries]


@pytest.mark.parametrize(
    ("value", "cents"), [("0.005", "0.01"), ("-0.025", "-0.03"), ("0.0049999", "0.00"), ("-2/3", "-0.67")]
)
def test_halves_round_away_from_zero(value, cents):
    assert str(to_cents(Fraction(value))) == cents


def test_rr_is_rounded_once_for_each_direction():
    entries = replacement_reserve.energy("U", blocks(("0.25", "50.02"), ("0.25", "50.02"), (-2, "50.02")))
    assert euros(entries) == [("DCRR", "25.01"), ("OPRR", "-100.04")]


def test_flow_control_gets_the_better_price_and_the_operator_pays_the_excess():
    offers = blocks((10, 70), (5, 40), (-4, 30), (-1, 60))
    assert euros(replacement_reserve.flow_control("U", offers, D(50))) == [
        ("DCRRSCF", "950.00"),
        ("OPRRBCF", "-170.00"),
    ]
    assert euros(replacement_reserve.flow_control_overcost(offers, D(50))) == [("SCRRCF", "-280.00")]


@pytest.mark.parametrize(
    ("text", "terms", "eur"),
    [
        (Text.OCTOBER_2024, {}, "-60.00"),  # 4 MWh short of 100 + 10 + 1, at 0.2 × 75
        (Text.OCTOBER_2024, {"eptr_mwh": D(2)}, "-60.00"),
        (Text.JUNE_2025, {"eptr_mwh": D(2)}, "-90.00"),
        (Text.JUNE_2025, {"eptr_mwh": D(9)}, "-150.00"),  # capped at the 10 MWh assigned
        (Text.APRIL_2024, {"ramp_mwh": D(9)}, "-195.00"),  # the ramp moves the cap too
    ],
)
def test_a_provider_short_of_its_assignment(text, terms, eur):
    units = [Unit(D(67), D(60), blocks((9, 80), (3, 60), (-2, 10))), Unit(D(40), D(40))]
    assert euros(non_delivery.of_provider(text, "Z", units, D(50), D(1), **terms)) == [("OPEINCLEBALS", eur)]


def test_an_opposite_restriction_excuses_a_provider():
    units = [Unit(D(0), D(60), blocks((10, 80))), Unit(D(39), D(40), restrictions_mwh=D(-1))]
    assert non_delivery.of_provider(Text.JUNE_2025, "Z", units, D(50)) == []


def test_a_brp_is_checked_each_way_on_its_assigned_units_only():
    units = [
        Unit(D(55), D(50), blocks((10, -30)), programme_change_mwh=D(-1)),
        Unit(D(47), D(50), blocks((-10, 5))),
        Unit(D(0), D(50), blocks((10, 80)), restrictions_mwh=D(-1)),
        Unit(D(99), D(50)),
    ]
    assert euros(non_delivery.of_brp("B", units, D(-8))) == [("OPEINCLEBALS", "-24.00"), ("OPEINCLEBALB", "-56.00")]


def test_demand_response_energy():
    assert demand_response.energy_price([D(90), D(120)]) == 120
    assert demand_response.energy_price([], [D(90), D(110)]) == 115
    assert euros(demand_response.energy("U", D(5), 120)) == [("DCRAD", "600.00")]
    assert euros(demand_response.undelivered_energy("U", D(5), 120, D(-17), D(-20))) == [("OPENERAD", "-480.00")]
    assert euros(demand_response.undelivered_energy("U", D(5), 120, D(-30), D(-20))) == [("OPENERAD", "-1200.00")]


def test_demand_response_power():
    missing = demand_response.unavailable_mw(D(10), [D(-12), D(-9), D(-7)])
    assert missing == Fraction(4, 3)
    assert [demand_response.penalty_factor(mw, 1000) for mw in (100, 101)] == [1, Fraction(3, 2)]
    assert euros(demand_response.power("U", D(10), D(40))) == [("DCBANRAD", "400.00")]
    assert euros(demand_response.unavailability("U", missing, D(40), Fraction(3, 2))) == [("OPBANRAD", "-80.00")]
    assert euros(demand_response.short_activation("U", D(10), D(4), D("0.5"), D(40))) == [("OPBANRAD", "-80.00")]
    assert list(demand_response.exempt_hours(37, 40)) == [9, 10, 11, 12]
    assert list(demand_response.exempt_hours(38, 41)) == [10, 11, 12, 13]


def test_exchanges_are_not_netted():
    flows = blocks((10, 50), (2, 60), (-3, 40))
    assert euros(exchanges.standard_product(flows)) == [("DCITB", "620.00"), ("OPITB", "-120.00")]
    assert euros(exchanges.netting(flows)) == [("DCIIN", "620.00"), ("OPEIN", "-120.00")]


PRICE_CASES = {
    "all up": ([("RR", 10, 50), ("aFRR", 20, 100)], "83.33", "83.33", "14.2 a"),
    "all down": ([("mFRR", -10, 10), ("aFRR", -30, -2)], "1", "1", "14.2 b"),
    "just under 2 %": ([("mFRR", 100, 90), ("aFRR", "-1.999", 5)], "90", "90", "14.2 a"),
    "exactly 2 %": ([("mFRR", 100, 90), ("aFRR", -2, 5)], "5", "90", "14.3"),
    "RR enters a dual price": ([("SRAD", 10, 90), ("aFRR", -10, 10), ("RR", -30, 30)], "25", "90", "14.3"),
    "RR outweighs FRR": ([("RR", 200, 60), ("aFRR", -100, 10), ("aFRR", 1, 900)], "60", "60", "14.2 c i"),
    "netting turns the system": ([("RR", 50, 60), ("aFRR", -40, 10), ("IN", -20, 35)], "10", "10", "14.2 c ii"),
    "RR nets in a quarter-hour": ([("RR", 30, 60), ("RR", -20, 60), ("aFRR", 10, 80)], "70", "70", "14.2 a"),
    "but not across an hour": ([("RR", 30, 60, 1), ("RR", -20, 40, 2), ("aFRR", 10, 80)], "65", "65", "14.2 c i"),
    "another TSO's need": ([("aFRR", 10, 80), ("mFRR", -50, 5, 1, True)], "80", "80", "14.2 a"),
    "netting alone": ([("IN", 5, 70)], "45.01", "45.01", "14.2 d"),
}


@pytest.mark.parametrize(("rows", "up", "down", "case"), PRICE_CASES.values(), ids=PRICE_CASES)
def test_imbalance_price(rows, up, down, case):
    for ordered in (rows, rows[::-1]):
        prices = imbalance_prices(activations(*ordered), [D(70), D("60.01")], [D(30), D(10)])
        assert prices == ImbalancePrices(D(up), D(down), case)


@pytest.mark.parametrize("rows", [[], [("RR", 10, 60), ("aFRR", -10, 10)]])
def test_no_price_is_invented(rows):
    with pytest.raises(NotComputable):
        imbalance_prices(activations(*rows))


def test_a_brp_imbalance_counts_eptr_only_while_the_ptr_is_followed():
    units = [UnitPosition(D(110), D(100), D(-2), D(5), D(3)), UnitPosition(D(0), D(40), generic=True)]
    providers = [ProviderPosition(D(1), D("0.5"), True), ProviderPosition(D(0), D(7), False)]
    assert imbalance.imbalance_mwh(units, providers) == D("2.5")
    settled = [euros(imbalance.of_brp("B", D(mwh), DUAL)) for mwh in ("2.5", "-2.5", "0")]
    assert settled == [[("DCDESV", "50.00")], [("OPDESV", "-250.00")], []]


def test_imbalances_of_no_brp():
    assert euros(imbalance.morocco_and_andorra([D(3), D(-5)], DUAL)) == [("OPDIR", "-200.00")]
    assert euros(imbalance.coordinated_actions([D(3), D(-5)], DUAL)) == [("DCAB", "60.00"), ("OPAB", "-500.00")]
    assert euros(imbalance.programme_mismatch(D(2), DUAL)) == [("DCDESC", "40.00")]
    assert euros(imbalance.platform_incident(D(-1), DUAL)) == [("OP_PLATFORM_INCIDENT", "-100.00")]
    flow = BorderFlow(D(110), D(100), D(2), D(3), D(60))
    assert euros(imbalance.france_and_portugal([flow])) == [("IMPDSVMIE", "420.00")]


def test_missing_offers():
    assert euros(missing_offers.backup("Z", "up", D(30), D(20), D("12.35"))) == [("OPRSSRES", "-18.53")]
    assert euros(missing_offers.energy("Z", "down", D(30), D(20), D("12.35"))) == [("OPRSB", "-185.25")]
    assert missing_offers.energy("Z", "up", D(30), D(45), D(12)) == []
