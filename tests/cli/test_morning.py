"""A simulated provider's own exports and the next morning's public files, through the commands of its manual page."""

import io
import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from pipelines import Cuadre
from pipelines.cli import main
from pipelines.cli.arguments import parser
from pipelines.simulator.provider import DAY, PROVIDER, simulate_morning

PROJECT = Path(__file__).parents[2]
ROUTINE = [
    [shlex.split(line, comments=True)[1:] for line in block.splitlines()]
    for block in re.findall(r"```sh\n(.*?)```", (PROJECT / "docs/daily-routine.md").read_text("utf-8"), re.DOTALL)
]
LOAD, RUN, SHOW_DAY, RECONCILE = ROUTINE[0]


def typed(folder, command):
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        assert main(command) == 0
    return printed.getvalue()


def claim_in(folder):
    """The cover, and each claimed entry."""
    sheets = pl.read_excel(folder / "reclamacion.xlsx", sheet_id=0, infer_schema_length=0, raise_if_empty=False)
    columns = "Periodo de programación", "Sujeto o unidad", "Símbolo del P.O. 14.4", "Cuantía reclamada (€)"
    rows = sheets["Reclamación"].select(columns).rows() if sheets["Reclamación"].height else []
    return dict(sheets["Portada"].rows()), [(int(period), *entry, Decimal(eur)) for period, *entry, eur in rows]


@pytest.fixture(scope="module")
def morning():
    return simulate_morning()


@pytest.fixture(scope="module")
def desk(morning, tmp_path_factory):
    """The folder after the four commands, and what each printed."""
    folder = tmp_path_factory.mktemp("desk")
    morning.write(folder)
    return folder, [typed(folder, command) for command in (LOAD, RUN, SHOW_DAY, RECONCILE)]


@pytest.fixture
def folder(desk, tmp_path):
    return shutil.copytree(desk[0], tmp_path / "desk")


def test_four_commands_lead_from_an_empty_folder_to_a_spanish_claim_of_the_planted_euros(morning, desk):
    folder, (_, _, day, _) = desk
    cover, claimed = claim_in(folder)
    planted = morning.overcharge
    # REE may round the energy, and the price too, before it multiplies them (P.O. 14.4 §3.2).
    mwh, price = round(planted.right.quantity, 3), planted.right.price
    dearest = max(-planted.right.eur, round(mwh * price, 2), round(mwh * round(price, 2), 2))
    owed = -planted.wrong.eur - dearest
    assert claimed == [(planted.right.period, PROVIDER, "OPOFFS", owed)] and 0 < planted.eur - owed < Decimal("0.1")
    assert cover["A favor del participante (€)"] == f"{owed}".replace(".", ",")
    assert cover["En contra del participante (€)"] == "0,00"
    # The seventh working day of July 2026 (P.O. 14.1 §6).
    assert cover["Reclamación estimada, para entrar en C2"].startswith("09/07/2026 antes de las 10:00")
    assert f"TO CLAIM: {owed} €" in day and "AFRR_ROUNDING" in day


def test_the_inputs_were_messy_and_held_neither_an_i90_nor_another_provider(desk):
    cuadre = Cuadre(desk[0] / "cuadre-data")
    held = """SELECT (SELECT count(*) FROM i90), list(DISTINCT provider), count(*) < 21600,
                     count(*) FILTER (epoch_ms(time) % 4000 > 0) > 5000, count(output_mw + setpoint_mw) < count(*)
              FROM afrr_provider_cycles"""
    assert cuadre.sql(held).row(0) == (0, [PROVIDER], True, True, True)


def test_firm_amounts_are_the_simulators_and_bounds_contain_the_rest(morning, desk):
    true = {}
    for line in morning.lines:
        true[line[:3]] = true.get(line[:3], 0) + line.eur
    ledger = Cuadre(desk[0] / "cuadre-data").sql(
        """SELECT period, party, code, sum(amount_eur), sum(margin_eur), bool_or(basis = 'estimated')
           FROM ledger GROUP BY ALL"""
    )
    firm, bounded = {}, {}
    for period, party, code, eur, margin, estimated in ledger.rows():
        if not estimated:
            firm[period, party, code] = eur
        elif margin is not None:
            bounded[period, party, code] = abs(eur - true.get((period, party, code), 0)) <= margin
    assert firm == {entry: true.get(entry) for entry in firm}
    assert {code for *_, code in firm} >= {"DCRSS", "DCRSB", "DCSEC", "OPSEC", "DCTERP", "DCTERD", "OPOFFS"}
    assert all(bounded.values()) and {code for *_, code in bounded} >= {"DCSEC", "OPSEC", "OPRITRS"}
    # Reserve given back is only in the I90.
    assert {code for *_, code in set(true) - {row[:3] for row in ledger.rows()}} == {"DCRSB_DES"}


def test_a_correct_statement_gives_no_claim(morning, folder):
    for name, content in morning.statement("C2", errors=False).items():
        (folder / "statements" / name).write_bytes(content)
    typed(folder, ["load", "statements"])
    printed = typed(folder, RECONCILE)
    cover, claimed = claim_in(folder)
    assert claimed == [] and cover["Solicitud"].startswith("Ninguna")
    assert int(re.search(r"conforme +(\d+)", printed)[1]) > 400


def test_the_first_round_claims_the_reserve_that_the_second_makes_good(morning, folder):
    short, over = morning.shortfall, morning.overcharge
    typed(folder, [*RECONCILE, "--round", "C1"])
    assert claim_in(folder)[1] == [(short.right.period, PROVIDER, "DCRSS", short.eur)]
    parts = Cuadre(folder / "cuadre-data").changes(DAY, between=("C1", "C2")).parts
    assert set(parts.select("code", "kind", "eur").rows()) == {
        ("DCRSS", "quantity", short.eur),
        ("OPOFFS", "quantity", -over.eur),
    }


def test_every_command_of_the_routine_is_one_that_cuadre_takes():
    assert all(parser().parse_args(command).handler for block in ROUTINE for command in block)


def test_the_readme_quotes_what_the_demo_prints(demo):
    quoted = re.search(r"```text\n(.*?)```", (PROJECT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    printed = (demo.parent / "printed.txt").read_text("utf-8")
    # The deadline that is next depends on today.
    lines = [line for line in quoted.splitlines() if not line.lstrip().startswith(("$", "…", "Next deadline"))]
    assert [line for line in lines if line not in printed.splitlines()] == []
    assert len(printed.splitlines()) <= 70
