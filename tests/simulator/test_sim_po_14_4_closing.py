"""Complete hours, worked from P.O. 14.4 §16, §17.4, §18.3 and §29: what is collected equals what is paid."""

from decimal import Decimal as D
from fractions import Fraction
from random import Random

import pytest

from pipelines.simulator.settlement import (
    costs,
    demand_response,
    exchanges,
    imbalance,
    missing_offers,
    non_delivery,
    other_concepts,
    replacement_reserve,
    restrictions,
)
from pipelines.simulator.settlement.closing import Consumer, Period, close_hour, to_demand
from pipelines.simulator.settlement.entries import Block, Entry, NotComputable, amounts, total_eur
from pipelines.simulator.settlement.imbalance import ProviderPosition, UnitPosition
from pipelines.simulator.settlement.imbalance_price import Activation, imbalance_prices, system_imbalance_mwh
from pipelines.simulator.settlement.texts import Text

DAY_AHEAD_PRICE = D(50)


def complete_period(text):
    """A generator with every kind of instruction, and a retailer that consumed 26 MWh more than it bought."""
    activated = [
        Activation("RR", D(10), D(60)),
        Activation("mFRR", D(10), D(100)),
        Activation("aFRR", D(-4), D(20)),
        Activation("IN", D(2), D(40)),
    ]
    prices, system_mwh = imbalance_prices(activated), system_imbalance_mwh(activated)
    generator = UnitPosition(D(172), D(155), balancing_mwh=D(20), restrictions_mwh=D(5))
    imbalances = {
        "GEN": imbalance.imbalance_mwh([generator], [ProviderPosition(D(-4), D(0), True)]),
        "RETAIL": imbalance.imbalance_mwh([UnitPosition(D(-181), D(-155))]),
    }
    assigned = non_delivery.Unit(D(172), D(155), [Block(D(10), D(60)), Block(D(10), D(100))], restrictions_mwh=D(5))
    entries = [
        Entry("G", "DCTERP", "6.1.1", D(1000)),
        Entry("Z", "OPSEC", "7.2", D(-80)),
        Entry("Z", "OPRIS", "7.3.2", D(-15)),
        Entry("Z", "DCRSS", "17.1", D(452)),
        *missing_offers.energy("Z", "up", D(113), D(108), D(4)),
        *replacement_reserve.energy("G", [Block(D(10), D(60))]),
        *non_delivery.of_provider(text, "Z", [assigned], DAY_AHEAD_PRICE, D(-4)),
        *exchanges.netting([Block(D(2), D(40))]),
        *(entry for brp, mwh in imbalances.items() for entry in imbalance.of_brp(brp, mwh, prices)),
        *imbalance.morocco_and_andorra([D(4)], prices),
        *restrictions.at_offer_price("20.1", "G", [Block(D(10), D(90))]),
        *restrictions.at_offer_price("20.12", "G2", [Block(D(-10), D(45))]),
        *restrictions.at_offer_price("21.1", "G", [Block(D(5), D(150))]),
        *other_concepts.support_with_price(D(3), D(70)),
    ]
    reference = costs.restrictions_reference_price(system_mwh, prices, DAY_AHEAD_PRICE)
    real_time = costs.real_time_overcost(entries, D(5), reference)
    return Period(entries, imbalances, D(-181), real_time, costs.support_overcost(entries, D(3), DAY_AHEAD_PRICE))


@pytest.mark.parametrize("text", Text)
def test_a_complete_hour(text):
    count = text.imbalance_periods_per_hour
    periods = [complete_period(text)] * count
    closing = close_hour(text, periods, [Consumer("C1", D("-45.25") * count), Consumer("C2", D("-135.75") * count)])

    per_period = {
        "SALDOLIQ": 1000 - 80 + 600 + 80 - 30 * 80 + 4 * 20 + 5 * 80 + 3 * 50,
        "SALDODIR": -4 * 20,
        "SCPVP": 900 - 450,
        "SCRTR": 5 * (150 - 80),
        "SCIA": 3 * (70 - 50),
        "CFBANDEM": 181 * 2,  # 422 € over 181 MWh of demand and 30 of imbalance
        "OPEINCLEBAL": -4 * 16,
        "OPINSECTR": -15,
    }
    assert closing.costs_eur == {cost: eur * count for cost, eur in per_period.items()}
    assert amounts(closing.brp_entries[0]) == {("GEN", "CFBANDES"): -8, ("RETAIL", "CFBANDES"): -52}
    assert amounts(closing.hour_entries) == {
        ("COMPENSATION", "SALDODIR"): -80 * count,
        ("C1", "OPCSA"): D("-223.25") * count,
        ("C2", "OPCSA"): D("-669.75") * count,
    }
    assert closing.hour_entries[-1].section == ("30.3" if text is Text.JUNE_2025 else "29.3")
    groups = [*(period.entries for period in periods), *closing.brp_entries, closing.hour_entries]
    assert sum(total_eur(group) for group in groups) == closing.rounding_eur == 0


def test_demand_response_cost_is_quartered_before_it_is_shared():
    first = Period(demand_response.power("U", D(10), D(40)), {"B": D(-10)}, D(-90))
    second = Period([], {"A": D(1), "B": D(-3)}, D(-90), brp_share=Fraction(1, 5))
    quiet = Period([], {"B": D(0)}, D(-90))
    closing = close_hour(Text.OCTOBER_2024, [first, second, quiet, quiet], [Consumer("C", D(-360))], D(7))
    assert [[entry.amount_eur for entry in entries] for entries in closing.brp_entries] == [[-10], [-5, -15], [], []]
    assert closing.costs_eur == {"CFSRADDEM": 370, "CSINT": 7}
    assert closing.rounding_eur == 0


@pytest.mark.parametrize(("text", "eur"), [(Text.APRIL_2024, [-300, -600]), (Text.OCTOBER_2024, [-400, -500])])
def test_redispatched_consumption_is_spared(text, eur):
    consumers = [Consumer("A", D(-100), D(-50)), Consumer("B", D(-100))]
    assert [entry.amount_eur for entry in to_demand(text, consumers, D(900), D(300))] == eur


def test_a_surplus_is_returned_and_a_cost_needs_a_consumer():
    assert amounts(to_demand(Text.JUNE_2025, [Consumer("A", D(-1))], D(-5), D(0))) == {("A", "DCCSA"): 5}
    with pytest.raises(NotComputable):
        to_demand(Text.JUNE_2025, [], D(5), D(0))


def test_voltage_control_is_a_cost_only_in_the_2025_text():
    entry = Entry("U", "DCQO", "29.2", D(5))
    assert costs.cost_of(Text.JUNE_2025, entry) == "SCT"
    with pytest.raises(ValueError, match="no cost"):
        costs.cost_of(Text.OCTOBER_2024, entry)


@pytest.mark.parametrize("text", Text)
def test_any_hour_closes_within_half_a_cent_for_each_consumer(text):
    rng = Random(144)
    sections = [section for listed in costs.SECTIONS_OF_COST.values() for section in listed]

    def figure():
        return D(rng.randint(-99999, 99999)).scaleb(-2)

    for _ in range(30):
        periods = [
            Period([Entry("U", "X", each, figure()) for each in sections], {"A": figure()}, D(-700), figure(), figure())
            for _ in range(text.imbalance_periods_per_hour)
        ]
        consumers = [Consumer(f"C{number}", D(-rng.randint(9, 900)), D(-rng.randint(0, 8))) for number in range(7)]
        closing = close_hour(text, periods, consumers, abs(figure()))
        assert abs(closing.rounding_eur) <= D("0.005") * len(consumers)
