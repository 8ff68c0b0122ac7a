from collections import Counter
from datetime import date
from decimal import Decimal as D
from random import Random

import polars as pl
import pytest

from pipelines.simulator.settlement import imbalance_price as oracle
from pipelines.simulator.settlement.entries import NotComputable
from transforms.exact import FINE
from transforms.rulebook import Rulebook
from transforms.settlement.imbalance_price import imbalance_prices

HEADER = "day,period,product,direction,mwh,price\n"
PRICES = "SELECT period, period_minutes, price_up, price_down, dual FROM imbalance_prices ORDER BY day, period"
ENERGIES = {"period": pl.Int32, "product": pl.String, "direction": pl.String, "mwh": FINE, "price": FINE}
OFFERS = {"period": pl.Int32, "RR_OFFER_UP": FINE, "RR_OFFER_DOWN": FINE}


def draw(rng, quarter):
    """Round volumes, so that exact ties at 2 % and balances of zero come up."""
    marginal = D(rng.randint(-2000, 15000)) / 100
    rows = []
    for product in ("RR", "mFRR", "aFRR", "SRAD", "IN"):
        for sign in (1, -1):
            if rng.random() < 0.22:
                mwh = rng.choice((D(1), D(2), D(50), D(100), D(100), D(rng.randint(1, 99_999)) / 1000))
                price = marginal if product == "RR" else D(rng.randint(-2000, 15000)) / 100
                rows.append(oracle.Activation(product, sign * mwh, price, quarter))
    return rows or [oracle.Activation("RR", D(0), marginal, quarter)]


@pytest.mark.parametrize(("day", "quarters"), [(date(2024, 11, 30), 4), (date(2024, 12, 1), 1)])
def test_every_case_agrees_with_the_simulator_in_any_row_order(day, quarters):
    rng, cases, rules = Random(quarters), Counter(), Rulebook().on(day)
    for _ in range(25):
        idle = [oracle.Activation("RR", D(0), D(0))]
        drawn = {p: draw(rng, p) if quarters == 1 or rng.random() < 0.4 else idle for p in range(1, 97)}
        offers = [(p, D(rng.randint(5000, 9000)) / 100, D(rng.randint(0, 5000)) / 100) for p in drawn]
        rows = [(p, a.product, "up" if a.mwh > 0 else "down", abs(a.mwh), a.price) for p in drawn for a in drawn[p]]
        rng.shuffle(rows)
        energies = pl.DataFrame(rows, ENERGIES, orient="row").with_columns(origin=pl.lit("user"))
        result = imbalance_prices(energies, pl.DataFrame(offers, OFFERS, orient="row"), rules)
        assert result.height == 96 // quarters
        for row in result.to_dicts():
            own = offers[(row["period"] - 1) * quarters :][:quarters]
            activations = [a for p, _, _ in own for a in drawn[p]]
            try:
                expected = oracle.imbalance_prices(activations, [o[1] for o in own], [o[2] for o in own])
            except NotComputable:
                cases["no price"] += 1
                assert (row["price_up"], row["price_down"]) == (None, None)
                continue
            cases[expected.case] += 1
            assert (row["price_up"], row["price_down"], row["dual"]) == (expected.up, expected.down, expected.dual)
            assert row["system_imbalance_mwh"] == oracle.system_imbalance_mwh(activations)
    assert cases.keys() >= {"14.2 a", "14.2 b", "14.2 c i", "14.2 c ii", "14.2 d", "14.3"}


def test_a_users_rows_alone_give_prices_by_the_hour_and_then_by_the_quarter(cuadre):
    rows = ["1,aFRR,up,100,80", "2,mFRR,Bajar,2,10", "5,aFRR,up,100,80", "5,mFRR,up,50,110", "5,aFRR,down,2.999,10"]
    days = ("2024-11-30", "2024-12-01")
    cuadre.load("balancing_energies.csv", HEADER + "".join(f"{day},{row}\n" for day in days for row in rows))
    assert "lacks part of the hour" in cuadre("run", *days, "--offline", "--strict", "--verbose").out
    bases = cuadre.rows("SELECT DISTINCT period_minutes, basis, doubts FROM imbalance_prices ORDER BY ALL")
    assert bases == [(15, "recomputed", None), (60, "estimated", "part_hour")]
    assert cuadre.rows(PRICES) == [
        (1, 60, 10, 80, True),
        (2, 60, 90, 90, False),
        (1, 15, 80, 80, False),
        (2, 15, 10, 10, False),
        (5, 15, 90, 90, False),
    ]


def test_no_price_is_invented(cuadre):
    rows = "2025-02-03,1,aFRR,up,0,0\n2025-02-03,2,aFRR,up,5,80\n2025-02-03,2,RR,down,5,20\n"
    cuadre.load("balancing_energies.csv", HEADER + rows)
    cuadre("run", "2025-02-03", "--offline")
    assert cuadre.rows(PRICES) == []
    needs = dict(cuadre.rows("SELECT period, needs FROM not_computable WHERE code = 'PDESV'"))
    assert "sheets 04 and 14" in needs[1] and "REE's own price" in needs[2]
    refused = cuadre.load("balancing_energies.csv", HEADER + "2025-02-03,1,aFRR,up,5,\n", status=2)
    assert "column price: the cell is empty" in refused.err


def test_prdvdatos_is_checked_against_its_own_inputs(cuadre):
    lines = [
        "100.0;-10.0;0;0;-90.000;80.00;20.00;10.000;DUAL;20.00;80.00;",
        "100.0;10.0;0;0;-90.000;80.00;20.00;10.000;ÚNICO;;;80.00",
        # 2.0 of 100.0 may be 1.96 before rounding, so REE's word stands.
        "100.0;2.0;0;0;-98.040;80.00;20.00;1.960;ÚNICO;;;80.00",
        # Netting turns the system long, so the price is the downward one.
        "30.0;0.0;0;20.0;5.000;80.00;20.00;0.000;ÚNICO;;;20.00",
    ]
    body = "".join(f"03/02/2025;1;{quarter};{line};\n" for quarter, line in enumerate(lines, 1))
    cuadre.load("C2_prdvdatos_20250201_20250228", f"prdvdatos;\n2025;03;10;12;00;00;\n{body}*\n".encode("cp1252"))
    cuadre("run", "2025-02-03", "--offline")
    assert [row[2:] for row in cuadre.rows(PRICES)] == [
        (20, 80, True),
        (20, 80, True),
        (80, 80, False),
        (20, 20, False),
    ]
    [finding] = cuadre.rows("SELECT period, check_name, direction, recomputed, published, cause FROM findings")
    assert finding[:5] == (2, "imbalance_price", "up", 20, 80) and "single price" in finding[5]
