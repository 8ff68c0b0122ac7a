"""Mutated files give tables that can be stored, or a message. Set CUADRE_FUZZ_CASES for a longer run."""

import io
import os
import random
import re
import zipfile
from datetime import date

import polars as pl
import pytest

from pipelines.errors import BadInputError
from pipelines.readers import limits
from pipelines.readers.document import Batch, Document
from pipelines.readers.grid import csv_grid
from pipelines.readers.recognise import read_document
from tests import samples
from tests.disputes.samples import EIC, line, quarters
from transforms.rulebook import Rulebook
from warehouse.catalogue import TABLES

CASES = int(os.environ.get("CUADRE_FUZZ_CASES", "60"))
DAY, SPAN = "2025-10-26", ("2025-10-25T22:00Z", "2025-10-26T23:00Z")
SHEET = samples.offer_sheet(
    DAY, ["Subir;A;Blq. 1;Divisible;;4,0;2,00;;", "Bajar;B;Blq.10;Indivisible;;0,0;;1.200,0;-5,25"]
)
ROWS = [[None, "Dia", date(2025, 10, 26)], ["Unidad de Programación", "Hora", "00-01", "02-03a"]]
ROWS += [[f"U{number}", None, 1.5, -number] for number in range(14)]
SEEDS = {
    "I90DIA13_20251026.csv": SHEET,
    "I90DIA00.csv": "Fecha del Informe;;Fecha de publicación\n26-oct-2025;;24-ene-2026\nI90DIA05;Reserva;\n",
    "I90DIA_20251026.xls": samples.xls({"I90DIA02": ROWS}),
    "I90DIA_20251026.zip": samples.zipped({"I90DIA13_20251026.csv": SHEET}),
    "reserve_offers.csv": f'{samples.OFFERS}{DAY},100,up,"A",1,12,2.5,false\n26/10/2025,1,Bajar,B,2,5,-1,sí\n',
    "parameters.csv": "name;valid_from;value\nSRS;2024-11-19;1\nTOLPRECRVA;1/1/2025;2,5\n",
    "630.json": samples.indicator(630, DAY, [1, 2.5, None, 4]),
    "export.csv": f"id;name;geoid;geoname;value;datetime\n630;R;3;E;7.5;{DAY}T02:00:00+01:00\n630;R;;;8;{DAY} 04:00\n",
    "p48.xml": samples.time_series("P48", *SPAN, [('<UPSalida v="U"/><UnidadMedida v="MAW"/>', {2: '<Ctd v="1.5"/>'})]),
    "srs.xml": samples.time_series("Liqui", *SPAN, [('<BSP v="A"/>', {100: '<EnAcSuTo v="1.5"/>'})]),
    "C2_prdvdatos_20251001_20251031": samples.settlement_file(
        "prdvdatos", ["26/10/2025;25;4;1;-2;0;0;8;9;;2;DUAL;1;2;;"]
    ),
    "C2_imincbal_20251001_20251031": samples.settlement_file("imincbal", ["D 26;1.5;2;;"]),
    "curves.xls": samples.curves(date(2025, 10, 26), [(1, "Subir", 2.5, 40), (100, "Bajar", 0, 1)]),
    f"C2_reganecuQH_20260627_{EIC}": samples.settlement_file(
        "reganecuQH", quarters("A", "7.5", quantity="3", price="2.5")
    ),
    f"C2_reganecu_20260627_{EIC}": samples.settlement_file("reganecu", [line("", "A", "7.5", hour=24, signs=(-1, 1))]),
    "reserve_requirements.xlsx": samples.xlsx([samples.NEEDS.strip().split(","), [date(2025, 10, 26), 1, "up", 2.5]]),
    "reserve_requirements.parquet": samples.parquet(f"{samples.NEEDS}{DAY},1,up,2.5\n{DAY},100,down,7\n"),
    "afrr_provider_cycles.csv": f"time;provider;state;output_mw\n{DAY}T02:00:04+01:00;A;ON;1,5\n{DAY} 5:00;A;OFF;0\n",
    "afrr_provider_cycles_tags.csv": "Fecha;Hora;Huso;BSP;Tag;Valor\n"
    + "".join(f"26/10/2025;{at};A;{tag}\n" for at in ("2:00:04;CET", "24:00;") for tag in ("Pout;1,5", "Estado;ON")),
    "afrr_offers.csv": f"Fecha;Sentido;BSP;Bloque;Dato;01:45;03:00\n{DAY};up;A;1;MW;5;6\n{DAY};up;A;1;Precio;7;8\n",
    "meter_readings.csv": f"Fecha;Hora;Cuarto;Unidad;MWh\n{DAY};25;4;U;1,5\n{DAY};1;1;U;2\nTotal;;;;3,5\n",
    "unit_programs.csv": f"Fecha;Desde;Hasta;Unidad;MWh\n{DAY};01:00;01:15;U;1,5\n{DAY};23:00;24:00;U;2\n",
    "file_mapping.csv": "files,header,signal,provider,value,means,factor\nx*,P,Pout,A,,,0.001\nx*,,state,,1,ON,\n",
    "boe.pdf": samples.pdf(
        ["Núm. 9 Martes 1 de julio de 2025 Pág. 1", "9 Resolución del P.O. 7.2.", "1. Objeto", "cve: BOE-A-2025-9"]
    ),
    "units.json": samples.unit_list([("U1", "END ", "B1"), ("U2", "SZR", "B2")]),
    "boe.xml": samples.resolution(
        "BOE-A-2025-9", "P.O. 7.2", "20250701", [("BOE-A-2025-10", 270, "")], ["ANEXO", "1. Objeto"]
    ),
}
TOKENS = [b"", b"0", b"-1", b"1e99", b"99999999999999999999", b"9999-12-31", b"00010101", b"-12025"]
TOKENS += [b'"', b";", b",", b"\n", b" "]
TOKENS += [b"null", b"[]", b"{}", b"true", b"NaN", b"\\ud800", b"^.*$", b"*", b"<a/>", b"\xff", b"\0", "٣²".encode()]


def mutated(content, rng):
    if zipfile.is_zipfile(io.BytesIO(content)) and rng.random() < 0.7:
        # Damage to the zip itself rarely gets past its checksums, and so would not reach the reader within.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        chosen = rng.choice([name for name in members if re.search("sheet2|sharedStrings|workbook|csv", name)])
        return samples.zipped(members | {chosen: mutated(members[chosen], rng)})
    for _ in range(rng.randint(1, 3)):
        at, kind = rng.randrange(len(content) + 1), rng.randrange(6)
        words = [match.span() for match in re.finditer(rb"[\w.\-]+", content)] or [(0, 0)]
        (start, end), other = rng.choice(words), rng.choice(words)
        lines = content.split(b"\n")
        content = [
            content[:at],
            content[:at] + rng.randbytes(1) + content[at + 1 :],
            content[:start] + rng.choice(TOKENS) + content[end:],
            content[:start] + content[slice(*other)] + content[end:],
            content[:at] + rng.choice(TOKENS) + content[at:],
            b"\n".join(rng.choices(lines, k=len(lines))),
        ][kind]
    return content


def seed_of(name):
    return SEEDS[name] if isinstance(SEEDS[name], bytes) else SEEDS[name].encode()


def read(name, content):
    batches = [batch for batch in read_document(Document(name, name, content), Rulebook()) if isinstance(batch, Batch)]
    return [TABLES[batch.table].conform(batch.rows) for batch in batches if batch.rows is not None]


@pytest.mark.parametrize("name", SEEDS)
def test_any_input_gives_a_table_or_a_message_that_names_the_file(name):
    seed = seed_of(name)
    assert any(table.height for table in read(name, seed))
    rng = random.Random(name)
    for _ in range(CASES):
        content = mutated(seed, rng)
        try:
            read(name, content)
        except BadInputError as error:
            assert name in str(error)
        except Exception as error:
            pytest.fail(f"{error!r} on {content[:600]!r}")


def test_a_row_of_padding_changes_no_cell():
    """Rows of one width are split a quicker way, and one longer row forces the other."""
    rng, pieces = (
        random.Random(0),
        ["", "", "a", " ", "1,5", "#", "NA", "null", "\\", "'", "é", "\u00a0", "\ufeff", "\x0c"],
    )
    for _ in range(200):
        rows = [";".join("".join(rng.choices(pieces, k=2)) for _ in range(3)) for _ in range(rng.randint(1, 4))]
        text = "sep=;\n" * rng.randrange(2) + "\n".join(rows)
        regular, padded = (csv_grid(Document("a", "a", (text + end).encode())).cells for end in ("\n", "\n;;;\n"))
        assert regular.rows() == [row[:-1] for row in padded.rows()[:-1]]


@pytest.mark.parametrize("year", ["-12025", "+12025", "0000"])
def test_a_year_beyond_pythons_calendar_is_no_time(year):
    with pytest.raises(BadInputError, match="is not a time"):
        read("afrr_provider_cycles.csv", f"time,provider,state,output_mw\n{year}-10-26 04:00,A,ON,1\n".encode())


def test_a_parquet_file_that_asks_for_endless_memory_gives_a_message():
    name = "reserve_requirements.parquet"
    for at in range(4, 120):
        # A page's header then claims thousands of millions of values.
        try:
            read(name, SEEDS[name][:at] + b"\xfe\xff\xff\xff\x0f" + SEEDS[name][at + 5 :])
        except BadInputError as error:
            assert name in str(error)


@pytest.mark.parametrize(
    ("name", "limit", "what"),
    [
        ("p48.xml", "MAX_ITEMS", "tags"),
        ("630.json", "MAX_ITEMS", "values"),
        ("reserve_offers.csv", "MAX_ROWS", "rows"),
        ("reserve_offers.csv", "MAX_CELLS", "cells"),
    ],
)
def test_too_many_items_are_refused_before_they_are_parsed(monkeypatch, name, limit, what):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(BadInputError, match=rf"{name}: too large: \d+ {what}, and the limit is 2"):
        read(name, seed_of(name))


def test_a_parser_that_runs_out_of_time_gives_a_message_and_the_next_file_is_read(monkeypatch):
    slow = samples.pdf(["line"] * 50_000)
    with monkeypatch.context() as patch, pytest.raises(BadInputError, match="limit on memory or time"):
        patch.setattr(limits, "MAX_PARSER_SECONDS", 0)
        read("boe.pdf", slow)
    assert any(table.height for table in read("boe.pdf", SEEDS["boe.pdf"]))


def test_a_parquet_date_beyond_the_calendar_gives_a_message_and_no_trace(capfd):
    buffer = io.BytesIO()
    pl.DataFrame({"day": pl.Series([0, 2**31 - 1], dtype=pl.Int32).cast(pl.Date)}).write_parquet(buffer)
    with pytest.raises(BadInputError, match=r"reserve_requirements.parquet: .*out-of-range date"):
        read("reserve_requirements.parquet", buffer.getvalue())
    assert capfd.readouterr().err == ""
