import json
import re
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from pipelines.readers import limits
from pipelines.readers.dates import parse_instants
from tests import samples
from tests.samples import allocation_sheet, indicator, settlement_file, time_series, unit_list, zipped


def test_every_real_file_that_holds_data_loads(cuadre, real):
    folders = [path for path in (real / "esios").iterdir() if "_2017" not in path.name]
    for path in [*folders, *(real / "boe").iterdir()]:
        cuadre.write(f"in/{path.name}", path.read_bytes())
    skipped = re.findall(r"skipped \S*/(\S+):", cuadre("load", cuadre.folder / "in").err)
    assert sorted(name[:9] for name in skipped) == ["C4__model", "archive_3", "archive_3", "archive_8", "waf_block"]

    for day, hours in (("20191027", 25), ("20200329", 23)):
        text = (real / "esios" / f"p48cierre_{day}.xml").read_text()
        total = sum(
            Decimal(value) * (-1 if "<UPSalida" in series else 1)
            for series in text.split("<SeriesTemporales>")
            for value in re.findall(r'<Ctd v="([^"]+)', series)
        )
        assert cuadre.rows(f"SELECT max(period), sum(mwh) FROM p48 WHERE strftime(day, '%Y%m%d') = '{day}'") == [
            (hours, total)
        ]
    assert cuadre.rows(
        "SELECT indicator, period_minutes, count(DISTINCT start_utc) FROM indicators GROUP BY ALL ORDER BY ALL"
    ) == [
        (600, 15, 93),  # the recorded answer stops at 23:00
        (600, 60, 24),
        (10211, 60, 25),
    ]
    assert cuadre.rows("SELECT round, count(*), max(period) FROM liquicomun GROUP BY 1") == [("C3", 31 * 24 + 1, 25)]
    assert cuadre.rows("SELECT DISTINCT zone, max_mw FROM programming_units WHERE unit = 'ABO1'") == [
        (None, Decimal("341.7"))
    ]
    formula = "SELECT boe_id, procedure, section FROM boe_sections WHERE text LIKE '%DCRSSz = RSSz%'"
    assert cuadre.rows(formula) == [("BOE-A-2024-20995", "14.4", "17.1")]
    assert cuadre.rows("SELECT procedure FROM boe_procedures WHERE boe_id = 'BOE-A-2026-1377'") == [
        ("3.1",),
        ("3.2",),
        ("7.2",),
    ]
    assert cuadre.rows("SELECT later_id, amends FROM boe_references") == [("BOE-A-2009-8959", True)]


def test_a_series_keeps_its_meaning_when_its_id_changes(cuadre):
    for day in ("2024-11-19", "2024-11-20"):
        cuadre.write(f"in/634_{day}.json", indicator(634, day, [7]))
        cuadre.write(f"in/2130_{day}.json", indicator(2130, day, [9]))
    cuadre.write("in/portugal.json", indicator(600, "2024-11-19", [1] * 24, 60, area=1))
    cuadre("load", cuadre.folder / "in")
    assert cuadre.rows("SELECT day, name, direction, value, period_minutes FROM series ORDER BY ALL") == [
        ("2024-11-19", "reserve_price", "down", 7, 15),
        ("2024-11-19", "reserve_price", "up", 7, 15),
        ("2024-11-20", "reserve_price", "down", 7, 15),
        ("2024-11-20", "reserve_price", "up", 9, 15),
    ]


def test_an_export_replaces_only_the_time_it_covers(cuadre):
    cuadre.load("630.json", indicator(630, "2026-06-27", [1, 2, 3, 4]))
    stamp = samples.stamps("2026-06-27", 2)[1]
    cuadre.load("export.csv", f"id;name;geoid;geoname;value;datetime\n630;Reserva;;;20.5;{stamp}\n")
    assert cuadre.rows("SELECT value FROM indicators ORDER BY period") == [(1,), (20.5,), (3,), (4,)]


def test_times_need_an_offset_only_when_madrid_time_is_ambiguous():
    texts = [
        "2025-10-26T02:30:00+01:00",
        "26/10/2025 1:30",
        "2025-10-26 01:30Z",
        "2025-10-26 02:30",
        "2025-03-30 02:30",
    ]
    hours = parse_instants(pl.Series(texts)).dt.strftime("%d %H:%M").to_list()
    assert hours == ["26 01:30", "25 23:30", "26 01:30", None, None]


def test_liquicomun_keeps_each_round_and_names_the_imbalance_fields(cuadre):
    def month(name, price):
        members = {
            "prdvdatos": settlement_file("prdvdatos", [f"26/10/2025;25;4;10.0;-2.0;0;0;-8;90.5;;20;ÚNICO;;;{price};"]),
            "imincbal": settlement_file("imincbal", ["D 26;" + "1.5;" * 25]),
            "prrseqhsu": settlement_file("prrseqhsu", ["26/10/2025;3;1;7.125;"]),
            "compodem": settlement_file("compodem", ["x;y;z;"]),
        }
        return zipped({f"{name}_{family}_20251001_20251031": content for family, content in members.items()})

    assert "1 settlement files in other layouts" in cuadre.load("a.zip", month("A2", 90.5)).err
    cuadre.load("c.zip", month("C2", 91))
    assert cuadre.rows("SELECT round, period, value FROM liquicomun WHERE field = 'single_price' ORDER BY 1") == [
        ("A2", 100, 90.5),
        ("C2", 100, 91),
    ]
    assert cuadre.rows("SELECT DISTINCT text FROM liquicomun WHERE text IS NOT NULL") == [("ÚNICO",)]
    assert cuadre.rows(
        "SELECT family, max(period), max(period_minutes) FROM liquicomun WHERE field = 'value' GROUP BY 1 ORDER BY 1"
    ) == [
        ("imincbal", 25, 60),
        ("prrseqhsu", 9, 15),
    ]


SPAN = ("2026-06-26T22:00Z", "2026-06-27T22:00Z")


def test_rees_xml_is_read_by_position_within_its_interval(cuadre):
    afrr = [('<BSP v="EV"/>', {96: '<EnAcSuTo v="1.25"/><Nuevo v="abc"/>'})]
    cuadre.load("a.xml", time_series("LiquiCierreSRS", *SPAN, afrr))
    assert cuadre.rows("SELECT day, period, provider, field, value, text FROM liquicierresrs") == [
        ("2026-06-27", 96, "EV", "EnAcSuTo", 1.25, None),
        ("2026-06-27", 96, "EV", "Nuevo", None, "abc"),
    ]
    heads = ('<UPEntrada v="GEN"/><UnidadMedida v="MWH"/>', '<UPSalida v="PUMP"/><UnidadMedida v="MAW"/>')
    cuadre.load("p.xml", time_series("P48Cierre", *SPAN, [(head, {2: '<Ctd v="10.1"/>'}) for head in heads]))
    assert cuadre.rows("SELECT unit, period, mwh FROM p48") == [
        ("GEN", 2, Decimal("10.1")),
        ("PUMP", 2, Decimal("-2.525")),
    ]


@pytest.mark.long
def test_codes_are_linked_by_the_snapshot_of_the_day_and_the_rest_is_listed(cuadre):
    june = unit_list([("U1", "END ", "B1"), ("U2", "IBEG ", "B2"), ("U3", "SZR", "B3")])
    cuadre.load("units_2026-06-01.json", june)
    assert "Nothing changed" in cuadre.load("units_2026-06-08.json", june).out
    cuadre.load("units_2026-07-01.json", june.replace("B1", "LATER"))
    cuadre.load("I90DIA05_20260627.csv", allocation_sheet("27/06/2026", ["Subir;END;6;1;1", "Subir;EV;6;1;1"]))
    rows = "".join(f"U{number};5\n" for number in range(1, 5))
    cuadre.load("I90DIA02_20260627.csv", f"Unidad de Programación;1\n{rows}")
    cuadre("run", "2026-06-27", "--offline")
    unmapped = "SELECT kind, code, lacks FROM unmapped_codes ORDER BY ALL"
    assert cuadre.rows(unmapped) == [
        ("provider", "EV", "BRP"),
        ("provider", "EV", "units"),
        ("unit", "U4", "BRP"),
        ("zone", "IBEG", "provider"),
    ]
    cuadre.load("party_map.csv", "tipo;código;desde;proveedor;brp\nzona;IBEG;1/1/2026;EV;\nunidad;U4;1/1/2026;;B4\n")
    cuadre("run", "2026-06-27", "--offline")
    assert cuadre.rows(unmapped) == []
    assert cuadre.rows("SELECT provider, brp FROM unit_parties ORDER BY unit") == [
        ("END", "B1"),
        ("EV", "B2"),
        (None, "B3"),
        (None, "B4"),
    ]


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)}) if depth else indicator(630, "2026-06-27", [1])


CURVE_TOTALS = [(1, "Subir", step, 10 * step) for step in range(1, 20)]
REFUSED = {
    "nested too deep": ("a.zip", nested(5)),
    "damaged or cut short": ("a.zip", nested(1)[:-30]),
    "the workbook is damaged": ("a.xls", samples.xls({"I90DIA05": [[1]]})[:900]),
    "the zip is empty": ("a.zip", zipped({})),
    "declares XML entities": ("a.xml", '<!DOCTYPE d [<!ENTITY x SYSTEM "secret.txt">]><documento>&x;</documento>'),
    "line 1: the XML is damaged": ("a.xml", "<P48Cierre><Serie"),
    "position '97' is outside": ("a.xml", time_series("X", *SPAN, [('<BSP v="EV"/>', {97: '<EnAcSuTo v="1"/>'})])),
    "firewall": ("a.json", "<html><body>Request unsuccessful</body></html>"),
    "has no values": ("a.json", indicator(630, "2026-06-27", [])),
    "value 1: 'x' is not a number": ("a.json", indicator(630, "2026-06-27", ["x"])),
    "grouped by day": ("a.json", indicator(630, "2026-06-27", [1, 2], minutes=1440)),
    "No values for specified archive": ("a.zip", json.dumps({"message": "No values for specified archive"})),
    "closing `*` is missing": ("C2_imincbal_20251001_20251031", settlement_file("imincbal", ["D 26;1;"])[:-3]),
    "has no hour 25": ("C2_prdvsuqh_20251001_20251031", settlement_file("prdvsuqh", ["25/10/2025;25;1;7;"])),
    "running totals": ("a.xls", samples.curves(date(2026, 6, 27), CURVE_TOTALS)),
    "the PDF is damaged": ("a.pdf", "%PDF-1.4 nothing"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused(cuadre, cause):
    assert cause in cuadre.load(*REFUSED[cause], status=2).err
    assert not cuadre.home.exists()


@pytest.mark.parametrize("limit", ["MAX_MEMBER_BYTES", "EXPANSION_FLOOR_BYTES", "MAX_ZIP_MEMBERS"])
def test_a_zip_beyond_a_limit_is_refused_before_it_is_unpacked(cuadre, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert "the limit is" in cuadre.load("a.zip", zipped({"a.csv": "0" * 2**22, "b.csv": "0"}), status=2).err


def test_a_sparse_series_stays_in_quarter_hours_and_a_reissue_withdraws_values(cuadre):
    def activations(*periods):
        return indicator(2188, "2026-03-10", [5 if period in periods else None for period in range(1, 98)])

    cuadre.load("2188.json", activations(5, 21, 41, 61))
    assert cuadre.rows("SELECT period, period_minutes FROM indicators") == [(period, 15) for period in (5, 21, 41, 61)]
    cuadre.load("2188.json", activations(1, 97))
    assert cuadre.rows("SELECT day, period FROM indicators ORDER BY 1") == [("2026-03-10", 1), ("2026-03-11", 1)]


def test_two_values_an_hour_apart_are_hourly_in_a_series_that_has_every_period(cuadre):
    cuadre.load("630.json", samples.indicator(630, "2025-10-20", [4, 8], minutes=60))
    assert cuadre.rows("SELECT period, period_minutes FROM indicators") == [(1, 60), (2, 60)]
