import re
from decimal import Decimal

import pytest

from pipelines import Cuadre
from pipelines.reports.language import LANGUAGES
from pipelines.spanish import entries, in_spanish
from pipelines.stages import CHECKS, CONCEPTS
from transforms.band.clearing import UNKNOWN_ZONE

ENGLISH, SPANISH = LANGUAGES["en"], LANGUAGES["es"]
HOW = "add these to a file in pipelines/reports/spanish"


def untranslated(texts):
    return sorted({text for text in texts if text and in_spanish(text) is None})


def test_every_check_and_ledger_code_has_its_spanish():
    checks = [text for check in CHECKS.values() for text in (check.name, check.description)]
    concepts = [text for concept in CONCEPTS.values() for text in (concept.description, concept.caveat)]
    assert untranslated([*checks, *concepts]) == [], HOW


def test_every_cause_note_and_warning_of_the_demo_and_the_small_market_has_its_spanish(demo, small):
    said = "SELECT cause FROM comparisons UNION SELECT message FROM notes UNION SELECT warning FROM ledger"
    assert untranslated([*Cuadre(demo).sql(said)["cause"], *small.sql(said)["cause"]]) == [], HOW


def test_the_notes_that_the_rcp_and_the_band_put_together_have_their_spanish():
    notes = [
        "The RCP's replay: it lacks frequency_hz in rcp_system_cycles",
        "The RCP's replay: it lacks frequency_hz in rcp_system_cycles, a_mw in rcp_system_cycles, the parameter BIAS",
        "Band clearing where I90 sheet 13 was not understood, row 1204: its block appears twice",
        f"{UNKNOWN_ZONE} (see band_blocks)",
    ]
    assert untranslated(notes) == [], HOW
    assert [note for note in notes if " in " in in_spanish(note)] == []


def test_a_translation_keeps_the_slots_in_their_order():
    for english, spanish in entries().items():
        assert re.findall(r"\{\w*\}", english) == re.findall(r"\{\w*\}", spanish), english


def test_composed_texts_are_translated_whole_or_quoted_whole():
    both = "REE accepted it although the offer has too many blocks; the price is finer than a cent"
    assert (
        in_spanish(both)
        == "REE la aceptó aunque la oferta tiene demasiados bloques; el precio tiene fracciones de céntimo"
    )
    gap = (
        "Cycles missing in telemetry gaps: 1,200 in all, first S01 from 2026-06-27T00:00:04+02:00. See telemetry_faults"
    )
    assert "1.200 en total; el primero, de S01 desde el 27/06/2026" in in_spanish(gap)
    for half_known in (
        "REE accepted it although it rained",
        "Not implemented, and may change this result: X. It is new",
    ):
        assert SPANISH.translated(half_known) == f"«{half_known}» (en inglés)"


@pytest.mark.parametrize(
    ("value", "decimals", "english", "spanish"),
    [
        (Decimal("-1234567.885"), 2, "−1,234,567.89", "−1.234.567,89"),
        (Decimal("1200.500000"), None, "1,200.5", "1.200,5"),
        (1000, None, "1,000", "1.000"),
        (Decimal("0.0004"), 3, "< 0.001", "< 0,001"),
        (0, 2, "0.00", "0,00"),
        (None, 2, "—", "—"),
    ],
)
def test_numbers(value, decimals, english, spanish):
    assert (ENGLISH.number(value, decimals), SPANISH.number(value, decimals)) == (english, spanish)
