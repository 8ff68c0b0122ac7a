"""The imbalance price before April 2022. The expected prices are worked out from the rule, or are REE's."""

import re
import shlex
from collections import Counter
from datetime import date
from decimal import Decimal as D
from pathlib import Path

import polars as pl
import pytest

from tests.disputes.samples import line, load_statement
from tests.samples import indicator
from transforms.published import named_series
from transforms.rulebook import Rulebook
from transforms.settlement.inferred_price import inferred_prices

README = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
MATCH_RATE = list(map(int, re.search(r"(\d+) of (\d+) hours", README).groups()))
DAY = "2015-02-03"
IDLE = {600: 40, **dict.fromkeys((666, 667, 674, 675, 680, 681), 0)}
# (100 × 50 + 200 × 60 + 100 × 70.02) / 400 = 60.005. The downward energy has no price, and needs none.
SHORT = {**IDLE, 666: 100, 668: 50, 675: 200, 677: 60, 680: 100, 682: "70.02", 681: 30, 763: 40, 764: "60.01"}
LONG = {**IDLE, 674: 300, 676: 20, 681: 100, 683: 10, 680: 50, 682: 45, 763: "17.5", 764: 40}


def checked(values, day=date(2015, 2, 3)):
    """The first hour's prices, and its status and cause in each direction."""
    rules = Rulebook().on(day)
    rows = [(number, D(value)) for number, value in values.items() if value is not None]
    given = pl.DataFrame(rows, {"indicator": pl.Int32, "value": pl.Decimal(24, 6)}, orient="row")
    given = given.with_columns(period=1, period_minutes=60, geo_id=8741, start_utc=0)
    prices, results = inferred_prices(named_series(given, rules), rules)
    compared = pl.concat(results.tables["comparisons"]).filter(pl.col("period").fill_null(1) == 1)
    return prices.select("price_up", "price_down").rows(), compared.select("status", "cause_code").rows()


@pytest.mark.parametrize(
    "values",
    [
        SHORT,
        LONG,
        {**LONG, 674: -300, 681: -100},
        {**SHORT, 600: 65, 763: 65, 764: 65},
        {**LONG, 600: 5, 763: 5, 764: 5},
        {**IDLE, 680: 10, 681: 10, 763: 40, 764: 40},
    ],
)
def test_the_imbalance_that_was_covered_gets_the_worse_of_the_mean_and_the_day_ahead_price(values):
    assert checked(values) == ([(D(values[763]), D(values[764]))], [("match", None)] * 2)


def test_rr_takes_the_place_of_deviation_management():
    assert checked({**SHORT, 668: 999, 1782: 50}, date(2021, 2, 3))[0] == [(40, D("60.01"))]


@pytest.mark.parametrize("lacking", [668, 677, 682, 666, 667, 674, 681])
def test_an_hour_that_lacks_a_price_or_an_energy_has_no_price_and_is_not_checked(lacking):
    assert checked({**SHORT, lacking: None}) == ([], [("not_checked", f"no_indicators:{lacking}")] * 2)


def test_an_hour_is_checked_only_against_both_settled_prices():
    assert {status for status, _ in checked({**SHORT, 763: None})[1]} == {"not_checked"}
    assert checked({**SHORT, 763: None, 764: None, 686: 40, 687: 99})[1] == [("not_checked", "only_provisional")]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({**SHORT, 764: "70.03"}, "energy_missing"),
        ({**SHORT, 764: "49.99"}, "energy_missing"),
        ({**LONG, 763: 21}, "energy_missing"),
        ({**LONG, 763: 40, 764: 46}, "energy_missing"),
        ({**LONG, 763: 40, 764: 45}, "other_net_energy"),
        ({**SHORT, 763: 12, 764: 40}, "other_net_energy"),
        ({**SHORT, 764: 60}, "other_mean"),
    ],
)
def test_the_cause_says_whether_energy_is_missing(values, cause):
    assert {code for status, code in checked(values)[1] if status == "mismatch"} == {cause}


def test_a_brp_pays_rees_price_and_the_inferred_one_only_as_an_estimate_and_neither_backs_a_claim(cuadre, recompute):
    """G makes 3 MWh less than its programme and its 5 MWh of deviation management. M nets a plant and demand."""
    hours = (SHORT, {**SHORT, 764: 62}, {**SHORT, 764: None})
    files = [cuadre.write(f"{n}.json", indicator(n, DAY, [h[n] and float(h[n]) for h in hours], 60)) for n in SHORT]
    units = {"G": ("sale,B", 52, 50), "H": ("sale,M", 12, 10), "C": ("demand,M", -11, -10)}
    links = "".join(f"2015-01-01,unit,{unit},{link}\n" for unit, (link, *_) in units.items())
    files.append(cuadre.write("party_map.csv", f"valid_from,kind,code,role,brp\n{links}"))
    for name, at in (("meter_readings", 1), ("unit_programs", 2)):
        rows = "".join(f"{DAY},{hour},{unit},{held[at]}\n" for hour in (1, 2, 3) for unit, held in units.items())
        files.append(cuadre.write(f"{name}.csv", f"day,period,unit,mwh\n{rows}"))
    files.append(cuadre.write("program_changes.csv", f"day,period,unit,mwh\n{DAY},1,G,0\n{DAY},1,H,0\n"))
    rows = [f"{DAY},1,{unit},{service},up,0\n" for unit in "GH" for service in ("mFRR", "real_time")]
    sheet = "Sesión;Sentido;Unidad de Programación;Redespacho;Hora;00-01;01-02;02-03\n1;Subir;G;DESV;;5;5;5\n"
    files.append(cuadre.write("I90DIA06_20150203.csv", sheet))
    files.append(cuadre.write("redispatches.csv", "day,period,unit,service,direction,mwh\n" + "".join(rows)))
    cuadre("load", *files)
    assert "was not used" not in recompute(DAY)
    assert cuadre.rows("SELECT party, period, code, amount_eur, basis = 'estimated' FROM ledger ORDER BY ALL") == [
        ("B", 1, "OPDESV", D("-180.03"), False),
        ("B", 2, "OPDESV", -186, False),
        ("B", 3, "OPDESV", D("-180.03"), True),
        *(("M", hour, "DCDESV", 40, True) for hour in (1, 2, 3)),
    ]
    shares = "SELECT period, share_eur FROM party_findings WHERE check_name = 'imbalance_inferred'"
    assert cuadre.rows(shares) == [(2, D("5.97"))]

    cuadre.load("settlement_prices.csv", f"day,period,name,price\n{DAY},1,PDESVB,60\n")
    charged = line("03/02/2015", "B", "500.00", "OPDESV", hour=1, signs=(-1, -1))
    load_statement(cuadre, [charged], family="reganecu", day="20150203")
    recompute(DAY)
    out = cuadre("reconcile", DAY).out
    assert re.search(r"OPDESV +-500\.00 +-180\.00", out) and "Left out of the claim" in out and "To claim" not in out


def test_the_readmes_match_rate_is_that_of_rees_own_prices(real):
    files = sorted((real / "esios-2015").glob("*.csv"))
    rows = pl.concat(pl.read_csv(file, separator=";", infer_schema=False) for file in files).select(
        indicator=pl.col("id").cast(pl.Int32),
        value=pl.col("value").cast(pl.Decimal(24, 6)),
        day=pl.col("datetime").str.head(10).str.to_date(),
        period=pl.col("datetime").str.slice(11, 2).cast(pl.Int32) + 1,
        **{"start_utc": "datetime", "period_minutes": 60, "geo_id": 8741},
    )
    hours = Counter()
    for (day,), given in rows.group_by("day"):
        rules = Rulebook().on(day)
        [compared] = inferred_prices(named_series(given, rules), rules)[1].tables["comparisons"]
        verdicts = compared.filter(pl.col("status") != "not_checked").group_by("period")
        hours.update(verdicts.agg(pl.col("cause_code").max())["cause_code"])
    assert [hours[None], hours.total()] == MATCH_RATE and hours[None] >= 297
    assert hours["energy_missing"] > hours.total() - hours[None] - hours["energy_missing"]


@pytest.mark.long
def test_the_readmes_commands_print_its_match_rate(cuadre, real):
    commands = re.search(r"```sh\n(cuadre load .*?)```", README, re.DOTALL)[1]
    for command in commands.replace("esios-2015", shlex.quote(str(real / "esios-2015"))).splitlines():
        out = cuadre(*shlex.split(command, comments=True)[1:]).out
    assert list(map(int, re.findall(r"\d+", out))) == MATCH_RATE
