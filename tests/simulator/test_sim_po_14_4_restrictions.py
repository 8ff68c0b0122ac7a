"""The settlement oracle against values worked from P.O. 14.4 §20 to §28."""

from decimal import Decimal as D

import pytest

from pipelines.simulator.settlement import costs, other_concepts, restriction_delivery, restrictions
from pipelines.simulator.settlement.entries import Block, NotComputable
from pipelines.simulator.settlement.imbalance_price import ImbalancePrices
from pipelines.simulator.settlement.restriction_delivery import Delivery
from pipelines.simulator.settlement.restrictions import FixedCosts, StartUp
from pipelines.simulator.settlement.texts import Text

DUAL = ImbalancePrices(D(20), D(100), "14.3")


def euros(entries):
    return [(entry.code, entry.amount_eur) for entry in entries]


@pytest.mark.parametrize(
    ("section", "mwh", "at_40", "at_minus_20"),
    [
        ("20.2", 10, ("DCERPVPVMER", 460), ("DCERPVPVMER", 690)),
        ("20.3", 10, ("DCERPVPC", 400), ("DCERPVPC", -200)),
        ("20.4", -10, ("OPERPVPV", -400), ("OPERPVPV", 200)),
        ("20.10", 10, ("DCERECOS", 340), ("OPERECOS", -230)),
        ("20.11", 10, ("DCERECOMERS", 460), ("DCERECOMERS", 690)),
        ("20.13", -10, ("OPERECOSOB", -460), ("DCERECOSOB", 170)),
        ("20.14", -10, ("OPERECOMERB", -340), ("DCERECOMERB", 230)),
        ("21.2", 10, ("DCERTRMER", 460), ("DCERTRMER", 690)),
        ("21.5", -10, ("OPERTRMER", -340), ("DCERTRMER", 230)),
        ("21.7", -10, ("OPERTRMER", -340), ("DCERTRMER", 230)),
    ],
)
def test_energy_valued_from_the_day_ahead_price(section, mwh, at_40, at_minus_20):
    for price, expected in ((40, at_40), (-20, at_minus_20)):
        assert euros(restrictions.at_market_price(section, "U", D(mwh), D(price), D(60))) == [expected]


def test_a_missing_mean_or_a_wrong_sign_is_refused():
    with pytest.raises(NotComputable):
        restrictions.at_market_price("20.2", "U", D(1), D(-1))
    with pytest.raises(ValueError, match="energy down"):
        restrictions.at_offer_price("21.4", "U", [Block(D(1), D(1))])


def test_start_ups_are_spread_as_each_text_says():
    starts, periods_up = [StartUp(D(9000), [1, 2, 3]), StartUp(D(1000), [8])], [1, 2, 3, 8]
    for text, shares in ((Text.APRIL_2024, [2500, 0, 2500]), (Text.OCTOBER_2024, [3000, 0, 1000])):
        assert [restrictions.start_ups_eur(text, starts, period, periods_up) for period in (1, 5, 8)] == shares


def test_fixed_costs_are_paid_once_and_taken_back_if_missed():
    fixed = FixedCosts(D(3000), restrictions.turbine_start_ups_eur(2, D(500), 3), D(50))
    paid = restrictions.at_offer_price("20.1", "U", [Block(D(10), D(100)), Block(D(5), D(120))], fixed)
    assert euros(paid) == [("DCERPVPV", D("4383.33")), ("DCERPVPV", 600)]
    taken = restrictions.missed_start_ups("20.1.1", "U", fixed)
    assert euros(taken) == [("OPINCARR", -3000), ("OPINCDCAA", D("-333.33")), ("OPINCChAA", -50)]


@pytest.mark.parametrize(
    ("delivery", "price", "expected"),
    [
        (Delivery(D(70), D(100)), 50, [("OPEINCSPVP", -2100)]),
        (Delivery(D(0), D(100)), 50, [("OPEINCSPVP", -5600)]),
        (Delivery(D(70), D(100), real_time=[Block(D(-20), D(10))]), 50, [("OPEINCSPVP", -700)]),
        (Delivery(D(70), D(100)), 130, []),
    ],
)
def test_day_ahead_energy_up_not_delivered(delivery, price, expected):
    raised = [Block(D(40), D(100)), Block(D(40), D(140))]
    assert euros(restriction_delivery.day_ahead_up("U", delivery, raised, D(20), D(100), D(price))) == expected


def test_day_ahead_energy_down_not_delivered():
    for real_time, eur in (([], -150), ([Block(D(10), D(90))], -50)):
        delivery = Delivery(D(75), D(60), real_time=real_time)
        assert euros(restriction_delivery.day_ahead_down("U", delivery, D(-40), D(60), D(-50))) == [("OPEINCBPVP", eur)]


def test_real_time_energy_not_delivered():
    up, down = Block(D(20), D(150)), Block(D(-20), D(10))
    short = Delivery(D(60), D(50), D(2), balancing_down_mwh=D(-5), real_time=[up])
    assert euros(restriction_delivery.real_time_up("U", short, D(50))) == [("OPEINCLTR", -700)]
    assert restriction_delivery.real_time_up("U", Delivery(D(0), D(50), real_time=[up, down]), D(50)) == []
    over = Delivery(D(41), D(50), balancing_up_mwh=D(5), real_time=[down])
    assert euros(restriction_delivery.real_time_down("U", over, D(50))) == [("OPEINCRTRB", -240)]


def test_real_time_overcost():
    assert [costs.restrictions_reference_price(D(mwh), DUAL, D(50)) for mwh in (-1, 0, 1)] == [100, 50, 20]
    paid = restrictions.at_offer_price("21.1", "U", [Block(D(10), D(80))])
    assert costs.real_time_overcost(paid, D(10), D(100)) == -200


def test_other_concepts():
    scheduled = restrictions.at_offer_price("21.1", "U", [Block(D(10), D(80))])
    assert euros(other_concepts.security_export(scheduled)) == [("OP_SECURITY_EXCHANGE", -800)]
    assert euros(other_concepts.security_import(D(900))) == [("DC_SECURITY_EXCHANGE", 900)]
    assert euros(other_concepts.support_in_kind(D(-2), D(50))) == [("OP_SUPPORT_IN_KIND", -100)]
    assert [eur for _, eur in euros(other_concepts.exceptional_support(D(30), D(70)))] == [-30, 70]
    assert euros(other_concepts.power_reduction("U", D(3), D(50))) == [("DCSINT", 150)]
    assert other_concepts.unbalanced_generic_units({"A": [D(5), D(-5)], "B": [D(5), D(-4)]}) == {"B": 1}
    assert euros(other_concepts.balearic_change("L", D(-2), D(50))) == [("OP_BALEARIC_CHANGE", -100)]
    link = other_concepts.balearic_imbalance(D(-31), {"L1": D(-10), "L2": D(-20)}, DUAL)
    assert [eur for _, eur in euros(link)] == [D("-33.33"), D("-66.67")]
    assert euros(other_concepts.power_factor("U", D(7440), 744)) == [("OP_POWER_FACTOR", -10)]
    assert costs.interruptibility_eur(D(72000), 30, 18000) == 120
