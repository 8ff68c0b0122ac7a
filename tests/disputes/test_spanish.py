import re

import fastexcel
import polars as pl
import pytest

from pipelines.spanish import notation, spanish
from pipelines.stages import CONCEPTS, STAGES
from tests.disputes.samples import DAY, EIC, line, load_statement
from transforms.statement import STATUSES

ENGLISH = re.compile(r"\b(the|of|and|is|not|if|where|load|with|for|in|to|claim|round|up|down|price|from)\b", re.I)


@pytest.fixture
def disputed(settled, recompute):
    lines = [
        line("00:00", "A", "750.00", quantity="60", price="12.5"),
        line("00:15", "A", "720.00", quantity="60", price="12"),
        line("00:30", "A", "750.00", signs=(-1, 1)),
        line("01:00", "A", "10.00"),
        line("01:15", "A", "20.00"),
        line("05:00", "A", "5.00", "X9"),
    ]
    settled.load("complete_days.csv", f"day,complete\n{DAY},true\n")
    load_statement(settled, lines)
    recompute(DAY)
    return settled


def test_the_claim_in_spanish_has_the_same_amounts_and_no_english(disputed):
    path = disputed.folder / "reclamacion.xlsx"
    out = disputed("reconcile", "2026-06", "--claim", path, "--lang", "es").out
    assert "A reclamar: 3 anotaciones, 2.280,00 € a su favor y 0,00 € en contra." in out
    assert not ENGLISH.findall(out)

    claim = pl.read_excel(path, sheet_name="Reclamación")
    assert claim.select("Periodo de programación", "Estado", "Diferencia (€)").rows() == [
        (2, "cuantía distinta", 30),
        (3, "cuantía distinta", 1500),
        (4, "anotación omitida", 750),
    ]
    # One provider's offers are all that period 6 has, so its result is an estimate.
    estimates = pl.read_excel(path, sheet_name="Estimaciones")
    assert estimates.select("Estado", "Base del cálculo").rows() == [("anotación improcedente", "estimada")]
    assert set(claim["Concepto"]) == {"Reserva secundaria a subir"} and "precio" in claim["Motivo"][0]
    about = dict(pl.read_excel(path, sheet_name="Portada").rows())
    assert (about["Participante"], about["Días"]) == (EIC, "27/06/2026")
    assert about["A favor del participante (€)"] == "2.280,00" and "las 3 anotaciones" in about["Solicitud"]
    assert about["Liquidación"].startswith("C2: Liquidación Inicial Provisional Segunda")
    for name, sheet in pl.read_excel(path, sheet_id=0, raise_if_empty=False).items():
        assert set(sheet.columns) <= set(spanish("terms")["claim_column"].values())
        cells = [str(cell) for row in sheet.rows() for cell in row]
        assert not ENGLISH.findall(" ".join([name, *cells]))


@pytest.mark.long
def test_the_setting_chooses_the_language_but_not_the_names_in_a_csv(disputed, monkeypatch):
    monkeypatch.setenv("CUADRE_LANG", "es")
    rows, claim = disputed.folder / "rows.csv", disputed.folder / "claim.xlsx"
    disputed("reconcile", DAY, "--out", rows, "--claim", claim)
    assert "missing_in_ledger" in pl.read_csv(rows)["status"]
    assert fastexcel.read_excel(claim).sheet_names[:2] == ["Portada", "Reclamación"]
    disputed("reconcile", DAY, "--claim", claim, "--lang", "en")
    assert fastexcel.read_excel(claim).sheet_names[:2] == ["about", "claim"]
    assert "must end in .xlsx" in disputed("reconcile", DAY, "--claim", rows, status=2).err


def test_every_status_stage_and_formula_has_its_spanish():
    terms = spanish("terms")
    assert set(STATUSES) == set(terms["status"]) and {stage.name for stage in STAGES} <= set(terms["used_for"])
    for concept in CONCEPTS.values():
        assert {case.description for case in concept.cases} <= {concept.description, *terms["case"]}
        assert not re.search(r" (?!si |no |donde )[a-z]{2,} ", notation(concept.formula)), concept.code
