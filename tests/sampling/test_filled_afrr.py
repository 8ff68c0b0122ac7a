"""aFRR from telemetry that lacks cycles: beside the simulator's settlement, and in steady cases worked from §9."""

from decimal import Decimal as D
from functools import cache

import polars as pl
import pytest

from pipelines import Cuadre
from pipelines.benchmarks.afrr import DAY, PICASSO_DAY
from pipelines.benchmarks.sampling import EXPORTS, beside_the_truth, simulated
from tests.afrr import test_own_telemetry as steady
from tests.computing import load_and_compute
from tests.disputes.samples import line, load_statement
from transforms.evidence import is_firm, is_known

simulated = cache(simulated)
EVERYTHING = "every 10 s, jitter, holes and blanks"


@pytest.mark.parametrize(
    ("day", "export", "widest"),
    [
        (DAY, EVERYTHING, 1),
        (DAY, "holes of up to 56 s", 0.1),
        (PICASSO_DAY, "jitter of 0.2 s", 0.3),
        (PICASSO_DAY, "1 % of cells blank", 0.02),
    ],
)
@pytest.mark.first_case
def test_the_bounds_hold_the_simulators_amounts_and_what_is_firm_is_exact(day, export, widest):
    rows = beside_the_truth(*simulated(day, 7, 1), day, EXPORTS[export], 7)
    error, margin, true = pl.col("error_eur"), pl.col("margin_eur"), rows["true_eur"].abs().sum()
    assert rows.filter(~is_known() | (is_firm() & (error > 0)) | (error > margin)).is_empty()
    assert rows.filter(pl.col("error_mwh") > pl.col("margin_mwh") + 1e-6).is_empty()
    assert rows.filter(is_firm() | margin.is_not_null())["true_eur"].abs().sum() > 0.97 * true
    assert 0 < rows["error_eur"].sum() < 0.03 * true and rows["margin_eur"].sum() < widest * true


def exports(tables):
    """Each provider offers 20 MW at 40 and delivers 15 at 60, so a quarter-hour earns 225 €."""
    quarters = [*(f"2025-03-02,{period}" for period in range(89, 97)), *(f"2025-03-03,{n}" for n in (1, 2, 3, 4))]
    offers = "".join(f"{when},up,{provider},1,20,40\n" for when in quarters for provider in tables)
    texts = [steady.files(**options, provider=name)["afrr_provider_cycles.csv"] for name, options in tables.items()]
    telemetry = texts[0] + "".join(text.partition("\n")[2] for text in texts[1:])
    return steady.files(HOUR) | {"afrr_offers.csv": steady.OFFERS + offers, "afrr_provider_cycles.csv": telemetry}


HOUR = range(-900, 901)


def blank_at(blanks, value):
    return lambda cycle: "" if cycle in blanks else value


@pytest.mark.long
def test_each_way_of_sampling_earns_the_same_and_only_exact_cycles_are_firm(cuadre):
    providers = {
        "TWO": {"cycles": [n / 2 for n in range(-1800, 1801)]},
        "TEN": {"cycles": [n * 2.5 for n in range(-360, 361)]},
        "LATE": {"cycles": [n + 0.25 for n in HOUR[:-1]]},
        "HOLE": {"cycles": [n for n in HOUR if n != 10]},
        "BLANK": {"cycles": HOUR, "output_mw": blank_at({300}, 115), "state": blank_at({800}, "ON")},
        "GAP": {"cycles": [n for n in HOUR if not 230 < n < 260]},
        "DARK": {"cycles": HOUR, "output_mw": blank_at(range(231, 260), 115)},
    }
    # REE's energy is wrong for two of them in the third quarter-hour, and only the firm one is a finding.
    sheet = ";;MWh\n;;03/03/2025\nSentido;Participante del Mercado;3\nSubir;HOLE;3,0\nSubir;TEN;3,0"
    read = load_and_compute(cuadre, steady.DAY, exports(providers) | {"I90DIA37_20250303.csv": sheet})
    ledger = read("ledger").sort("period")
    assert ledger["code", "amount_eur"].unique().rows() == [("DCSEC", 225)]
    firm = dict(ledger.filter(basis="recomputed").group_by("party").agg("period").rows())
    assert firm == {"TWO": [1, 2, 3, 4], "HOLE": [2, 3, 4], "BLANK": [1, 3], "GAP": [1, 3, 4], "DARK": [1, 3, 4]}
    estimated = ledger.filter(basis="estimated")
    assert dict(estimated["party"].value_counts().rows()) == {"TEN": 4, "LATE": 4, "HOLE": 1, "BLANK": 2}
    assert estimated["doubts", "margin_eur"].unique().rows() == [("filled_cycles", 0)]
    found = read("findings").filter(check_name="afrr_energy")["party"]
    assert "HOLE" in found and "TEN" not in found and "LATE" not in found
    periods = read("afrr_periods").filter(pl.col("provider").is_in(["TEN", "DARK"]), period=2).sort("provider")
    assert periods["cycles", "filled_cycles"].rows() == [(196, 0), (45, 180)]
    faults = read("telemetry_faults").filter(pl.col("provider").is_in(["BLANK", "DARK"])).sort("first_time")
    assert faults["fault", "cycles", "signals"].rows() == [
        ("gap", 29, None),
        ("filled", 1, "output_mw"),
        ("filled", 1, "state"),
    ]
    assert read("afrr_response").filter("filled", provider="HOLE")["accepted_mw"].to_list() == [15]


def test_a_change_at_an_unknown_moment_is_bounded_by_both_sides(cuadre):
    def until_110(before, after):
        return lambda cycle: before if cycle <= 110 else after

    holed = [n for n in HOUR if not 100 < n <= 110]
    providers = {
        "STOPS": {"cycles": holed, "state": until_110("ON", "OFF"), "mode": until_110("ACTIVO", "OFF")},
        "IDLE": {"cycles": HOUR, "mode": blank_at({500}, "INACTIVO"), "output_mw": 109},
        "PRICED": {"cycles": HOUR},
    }
    system = steady.table(HOUR, target_mw=300, price_up=blank_at({800}, 60), price_down=0)
    read = load_and_compute(cuadre, steady.DAY, exports(providers) | {"afrr_system_cycles.csv": system})
    # Five of the ten missing cycles go to each side. One earns 1 €, and costs 20 MW × 1.5 × 60 / 900 when OFF.
    stops = read("ledger").filter(party="STOPS", period=1).sort("code")
    assert stops["code", "amount_eur", "margin_eur"].rows() == [("DCSEC", 105, 5), ("OPOFFS", -240, 10)]
    assert read("ledger").filter(party="IDLE", period=3)["code", "amount_eur", "basis"].rows() == [
        ("OPRIS", -135, "estimated")
    ]
    assert read("ledger").filter(party="PRICED", period=4)["amount_eur", "basis"].rows() == [(225, "estimated")]
    known = read("coverage").filter(topic="ESEC", party="PRICED", period=4)["doubts"]
    assert known.to_list() == [None]
    assert read("afrr_activation").filter("filled")["price_up"].to_list() == [D(60)]


def test_an_overcharge_is_claimed_away_from_a_hole_and_never_on_it(cuadre, recompute):
    """The output falls from 115 to 105 MW inside the first hole, so that quarter-hour is worth 105 € give or take."""
    holed = [n for n in HOUR if not (45 <= n < 47 or n == 800)]
    for file in exports({"A": {"cycles": holed, "output_mw": lambda cycle: 115 if cycle <= 45 else 105}}).items():
        cuadre.load(*file)
    recompute(str(steady.DAY))
    amounts = {"00": "104.90", "15": "75.00", "30": "60.00", "45": "60.00"}
    lines = [line(f"03/03/2025 00:{minute}", "A", eur, "DCSEC") for minute, eur in amounts.items()]
    load_statement(cuadre, lines, day="20250303")
    assert Cuadre(cuadre.home).reconcile(steady.DAY).rows.sort("period")["status", "basis", "claim"].rows() == [
        ("not_compared", "estimated", False),
        ("matched", "recomputed", False),
        ("different", "recomputed", True),
        ("different", "estimated", False),
    ]
