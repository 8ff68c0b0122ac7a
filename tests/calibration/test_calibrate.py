"""The command, on simulated operators whose readings, parameters and entry codes the warehouse is not told."""

from datetime import date, timedelta
from decimal import Decimal as D
from functools import partial

import polars as pl
import pytest

from pipelines import Cuadre
from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.complete_day import simulate_complete_day
from pipelines.simulator.day import simulate_day
from pipelines.simulator.market_day import MarketDay
from pipelines.simulator.provider.morning import DAY as MORNING
from pipelines.simulator.provider.morning import simulate_morning
from pipelines.simulator.publications.indicators import indicator_json
from pipelines.simulator.reserve import publication, settlement, simulate_reserve
from pipelines.simulator.reserve.schedule import run_auctions
from pipelines.simulator.statement import simulate_statement, statement_file
from warehouse.store import Warehouse

DAYS = [date(2025, 2, 3) + timedelta(days=number) for number in range(3)]
TOLERANCE = {"TOLPRECRVA": D(25), "ABS-TOLPRECRVA": D("1.5")}
THEIR_CODES = {"DCRSS": "=007", "DCRSB": "BANDA B"}


def night(day, *, seed, errors, **secrets):
    """The reserve auctions of the first six hours."""
    auctions = {key: one for key, one in run_auctions(day, seed=seed, errors=errors, **secrets).items() if key[0] <= 24}
    return MarketDay(
        publication.sheets(auctions), publication.indicators(day, auctions), settlement.ledger(auctions), []
    )


@pytest.fixture
def operate(cuadre, recompute):
    def days(some, *markets, codes=None, errors=False):
        for day in some:
            simulated = simulate_day(day, markets=markets, errors=errors)
            simulated.write(cuadre.folder / "in" / str(day), "csv")
            if codes is not None:
                ledger = {(*key[:2], codes.get(key[2], key[2])): eur for key, eur in simulated.ledger.items()}
                statement = simulate_statement(day, ledger, ["S01", "S02", "S03"], errors=errors)
                cuadre.write(f"in/{day}/{statement.name}", statement.content)
        Cuadre(cuadre.home).load(*(cuadre.folder / "in" / str(day) for day in some))
        recompute(*map(str, some))

    return days


def calibrated(cuadre, *arguments):
    """What it printed, on one line, and the files that it wrote."""
    out = cuadre.folder / "out"
    return " ".join(cuadre("calibrate", "--out", out, *arguments).out.split()), sorted(out.glob("*"))


def chosen(cuadre, first=DAYS[0], last=DAYS[-1]):
    return dict(Cuadre(cuadre.home).calibrate(first, last).parameters.select("name", "value").rows())


def test_it_finds_the_operators_reading_and_codes_and_its_files_load(cuadre, operate):
    cuadre.load("parameters_simulated.csv", "name,valid_from,value\nRESERVE_ROUNDING,2024-12-01,0\n")
    operate(DAYS[:1], partial(night, readings={"RESERVE_ROUNDING": 1}), codes=THEIR_CODES)
    before = cuadre.snapshot()
    out, files = calibrated(cuadre)
    assert cuadre.snapshot() == before
    assert out.startswith("SIMULATED data, not REE's. 1 day (2025-02-03): 1 to choose on, 0 held out")
    assert "RESERVE_ROUNDING: by_provider (each provider's total), NOT the reading that you loaded" in out
    cuadre("load", *files)
    read = partial(Warehouse(cuadre.home).read, day=None)
    assert read("parameters").select("name", "valid_from", "value", "simulated").rows() == [
        ("RESERVE_ROUNDING", date(2024, 12, 1), 0, True),
        ("RESERVE_ROUNDING", DAYS[0], 1, True),
    ]
    assert dict(read("statement_codes").select("code", "entry_code").rows()) == THEIR_CODES
    assert "no day has current results. Run `cuadre run`" in cuadre("calibrate", status=2).err


def test_it_says_what_is_wrong_with_its_input(cuadre):
    assert "nothing is loaded" in cuadre("calibrate", "2025-02", status=2).err
    assert "Give --out a folder" in cuadre("calibrate", "--out", cuadre.write("taken", ""), status=2).err
    marked = "name,valid_from,value,estimated\nKOFF,2025-01-01,2,true\n"
    assert "KOFF cannot be marked as estimated" in cuadre.load("parameters.csv", marked, status=2).err


@pytest.mark.long
def test_an_estimate_backs_no_claim(cuadre, operate, recompute):
    marked = "name,valid_from,value,estimated\nTOLPRECRVA,2025-01-01,25,{0}\nABS-TOLPRECRVA,2025-01-01,10,{0}\n"
    cuadre.load("parameters_simulated.csv", marked.format("true"))
    operate(DAYS[:1], night)
    read = partial(Warehouse(cuadre.home).read, day=DAYS[0], part="reserve")
    for rows in (read("ledger"), read("coverage").filter(origin="computed")):
        assert rows.height and rows["doubts"].str.contains("estimated_parameter").all()
    assert "an estimate of ABS-TOLPRECRVA, TOLPRECRVA" in read("ledger")["warning"][0]
    cuadre.load("parameters_simulated.csv", marked.format(""))
    assert "estimate of" not in recompute(str(DAYS[0]))


@pytest.mark.long
@pytest.mark.parametrize("reading", [0, 1])
def test_it_tells_the_reserves_readings_despite_planted_errors(cuadre, operate, recompute, reading):
    readings = {"RESERVE_ROUNDING": reading, "RESERVE_OVERSIZED": 1 - reading, "SHEET_28_SIGN": reading}
    operate(DAYS[:2], partial(simulate_reserve, readings=readings), codes={}, errors=True)
    out, files = calibrated(cuadre)
    assert "FAILS" not in out
    assert dict(pl.read_csv(files[0]).select("name", "value").rows()) == readings, out
    differing = "SELECT count(*) FROM findings"
    before = cuadre.rows(differing)
    cuadre("load", *files)
    recompute(*map(str, DAYS[:2]))
    assert cuadre.rows(differing) < before


@pytest.mark.long
@pytest.mark.parametrize("reading", [0, 1, 2])
def test_only_a_statement_tells_how_afrr_is_rounded(cuadre, operate, reading):
    operate(DAYS[:1], partial(simulate_afrr, readings={"AFRR_ROUNDING": reading}), codes={})
    found = chosen(cuadre)
    assert found.pop("AFRR_ROUNDING") == reading
    assert not any(found.values())


@pytest.mark.long
def test_it_tells_a_reading_of_the_settlement(cuadre, recompute):
    for day in DAYS[:1]:
        simulated = simulate_complete_day(day, readings={"BACKUP_OFFER": 1})
        simulated.write(cuadre.folder / "in" / str(day))
        offers = {key: eur for key, eur in simulated.ledger.items() if key[2].startswith("OPRS")}
        statement = simulate_statement(day, offers, {party for _, party, _ in offers}, errors=False)
        cuadre.write(f"in/{day}/{statement.name}", statement.content)
    cuadre("load", cuadre.folder / "in")
    recompute(str(DAYS[0]))
    assert {name: value for name, value in chosen(cuadre).items() if value} == {"BACKUP_OFFER": 1}


@pytest.mark.long
def test_operators_that_publish_the_same_cannot_be_told_apart(cuadre, operate):
    """The rounding of aFRR shows in amounts alone, and no statement is loaded."""
    markets = [partial(simulate_afrr, readings={"AFRR_ROUNDING": reading}) for reading in (1, 2)]
    one, other = (simulate_day(DAYS[0], markets=[market], errors=False) for market in markets)
    assert one.ledger != other.ledger
    operate(DAYS[:1], markets[1])
    stale = cuadre.write("out/parameters_simulated_proposal.csv", "name,valid_from,value\n")
    out, files = calibrated(cuadre, "--verbose")
    assert (files, stale.exists()) == ([], False)
    assert "AFRR_ROUNDING" in out.partition("no firm result tells their readings apart")[2]
    assert "Nothing was decided, so there is no file to load." in out


@pytest.mark.long
def test_a_held_out_day_chooses_nothing_and_what_it_contradicts_is_not_written(cuadre, operate):
    honest = partial(night, hidden=TOLERANCE, readings={"RESERVE_ROUNDING": 1})
    operate(DAYS, honest, codes=THEIR_CODES)
    assert not TOLERANCE.keys() & chosen(cuadre).keys()
    out, files = calibrated(cuadre, "--estimates")
    assert ("FAILS" in out, len(files)) == (False, 2)
    swapped = dict(zip(THEIR_CODES, reversed(THEIR_CODES.values()), strict=True))
    lenient = {name: 9 * value for name, value in TOLERANCE.items()}
    operate(DAYS[1:2], partial(night, hidden=lenient, readings={"RESERVE_ROUNDING": 0}), codes=swapped)
    out, files = calibrated(cuadre, "--estimates")
    assert "RESERVE_ROUNDING: by_provider" in out and "is not written" in out
    assert [path.name for path in files if "statement_codes" in path.name] == []
    assert not {"RESERVE_ROUNDING", *TOLERANCE} & {name for path in files for name in pl.read_csv(path)["name"]}
    assert out.count("FAILS") == 5


@pytest.mark.long
def test_only_what_has_both_bounds_is_estimated(cuadre, operate):
    hidden = {"PTROL": D("0.7"), "BTOLMAX": D("4.4"), "BTOLMIN": D("1.5"), "T_AT": D(44)}
    operate(DAYS, partial(simulate_afrr, hidden=hidden))
    out, files = calibrated(cuadre, "--estimates")
    assert "ESTIMATES, not REE's values" in out
    cuadre("load", *files)
    loaded = dict(cuadre.rows("SELECT name, value FROM parameters WHERE estimated"))
    assert loaded.keys() == hidden.keys()
    assert all(abs(loaded[name] / value - 1) < D("0.05") for name, value in hidden.items())


@pytest.mark.long
def test_simulated_days_stay_out_beside_real_ones(cuadre, operate, recompute):
    operate(DAYS[:1], partial(night, readings={"RESERVE_ROUNDING": 1}))
    cuadre.load("reserve_requirements.csv", "day,period,direction,mw\n2025-02-05,1,up,900\n")
    recompute("2025-02-05")
    out, files = calibrated(cuadre, "--lang", "es")
    assert out.startswith("1 día (2025-02-05)")
    assert ("Excluidos por ser simulados: 2025-02-03." in out, files) == (True, [])


@pytest.mark.long
def test_on_one_providers_slice_it_proposes_only_what_is_true(cuadre, recompute):
    morning = simulate_morning()
    for kind in (morning.setup, morning.exports | morning.public):
        cuadre("load", *(cuadre.write(name, content) for name, content in kind.items()))
    cuadre.load(*statement_file(MORNING, [line._replace(code=f"X{line.code}") for line in morning.lines], "C2"))
    recompute(str(MORNING))
    result = Cuadre(cuadre.home).calibrate(MORNING)
    proposed = dict(result.statement_codes.select("entry_code", "code").rows())
    assert proposed.keys() >= {"XDCRSS", "XDCRSB", "XDCSEC"}
    assert all(theirs == f"X{ours}" for theirs, ours in proposed.items())
    assert not result.parameters["value"].sum()


@pytest.mark.long
def test_the_next_days_public_files_bound_the_tolerance_without_an_i90(cuadre, recompute):
    auctions = run_auctions(DAYS[0], seed=0, errors=False, hidden=TOLERANCE)
    steps = [
        f"{period};{'Subir' if way == 'up' else 'Bajar'};{block.price};{block.mw}".replace(".", ",")
        for (period, way), auction in auctions.items()
        for block in auction.bids.blocks
    ]
    header = "03/02/2025;simulated;;\nCuarto de Hora del dia;Sentido;Precio (€/MW);Potencia ofertada (MW)"
    cuadre.write("in/Curvas_Ofertas_aFRR_20250203.csv", "\n".join([header, *steps, ""]))
    for number, values in publication.indicators(DAYS[0], auctions).items():
        cuadre.write(f"in/esios_{number}.json", indicator_json(number, values))
    cuadre("load", cuadre.folder / "in")
    recompute(str(DAYS[0]))
    (fit,) = Cuadre(cuadre.home).calibrate(DAYS[0]).bounds[0].fits
    assert (fit.missed, fit.box["ABS-TOLPRECRVA"].is_closed) == (0, True)
    assert all(fit.box[name].lowest <= value < fit.box[name].highest for name, value in TOLERANCE.items())
