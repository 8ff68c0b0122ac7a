import hashlib
import re
import shutil
import zipfile
from html.parser import HTMLParser
from pathlib import Path

import fastexcel
import pytest

from pipelines import Cuadre
from pipelines.cli.demo import AUDITED
from pipelines.simulator.demo_days import DAYS, demo_day
from tests.reports.small_market import DAY, HOURLY_DAY, NEXT_DAY, ODD_NAME
from tests.samples import NEEDS, OFFERS, indicator

# The provider's report needs a party, and has tests of its own.
KINDS = ("audit", "afrr-evolution", "monthly")


class Page(HTMLParser):
    """A report as a reader sees it: its text, its sections' texts, and its tables' rows by title."""

    def __init__(self, paths):
        super().__init__()
        self.path, self.workbook = paths
        self.source = self.path.read_text("utf-8")
        self.tags, self.attributes, self.sections, self.tables = set(), set(), [""], {}
        self._tag = self._title = None
        self.feed(self.source)
        self.text = " ".join(self.sections)

    def handle_starttag(self, tag, attrs):
        self._tag = tag
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)
        if tag == "section":
            self.sections.append("")
        elif tag == "tbody":
            self.tables.setdefault(self._title, []).append([])

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        if self._tag == "h3":
            self._title = data
        elif self._tag == "td":
            self.tables[self._title][-1].append(data)
        if self._tag != "style":
            self.sections[-1] += f" {data}"

    def row(self, title, first):
        return next(row[1:] for row in self.tables[title] if row[0] == first)

    def sheets(self):
        book = fastexcel.read_excel(self.workbook)
        return {name: book.load_sheet(name).to_polars() for name in book.sheet_names}


@pytest.fixture
def report(small, tmp_path):
    return lambda kind, first=DAY, last=NEXT_DAY, **options: Page(
        small.report(kind, first, last, out=tmp_path, **options)
    )


@pytest.fixture(scope="module")
def demo_audit(demo):
    page = Path((demo.parent / "printed.txt").read_text("utf-8").splitlines()[-1].partition(": ")[2])
    return Page((page, page.with_suffix(".xlsx")))


def test_the_demo_ends_by_pointing_at_an_audit_that_draws_its_largest_findings(demo, demo_audit):
    findings = Cuadre(demo).sql("FROM findings WHERE day IN (?, ?) ORDER BY abs(eur) DESC NULLS LAST", AUDITED)["eur"]
    assert f"{findings[0]:,.2f}".replace("-", "−") in demo_audit.sections[4].partition("Finding 2")[0]
    assert "Ladder of offers" in demo_audit.text and "PTR and response of S01" in demo_audit.text
    assert demo_audit.source.count("<article>") == len(
        re.findall(r"<article>(?:(?!</article>).)*<svg", demo_audit.source, re.S)
    )
    assert demo_audit.sheets()["All findings"].height == len(findings)
    assert f"{findings.abs().sum():,.2f}" not in demo_audit.text


def test_a_table_that_is_cut_does_not_promise_every_row(demo_audit):
    held = demo_audit.sheets()["All findings"].height
    assert f"The first findings  (20 of {held})" in demo_audit.text and "All findings" not in demo_audit.text


def test_a_figure_of_rees_is_never_said_to_be_the_rules(demo_audit):
    labels = dict(re.findall(r"Finding \d+\. (\w+).*?</strong>([^<]+)", demo_audit.source, re.S))
    assert labels["tertiary_price_sources"] == labels["reserve_cost"] == "by REE&#39;s other figures"
    assert labels["reserve_price"] == "by the rules"
    listed = demo_audit.sheets()["All findings"].filter(Check="reserve_cost")["Kind of reference"]
    assert set(listed) == {"Reference: by REE's other figures"}


def test_an_audit_names_no_check_of_a_market_that_was_abolished(demo_audit):
    assert not re.search("rcp_|deviation_allocation|secondary_price|imbalance_inferred", demo_audit.text)


def test_the_same_warehouse_gives_the_same_bytes_wherever_it_is(demo, demo_audit, tmp_path):
    moved = shutil.copytree(demo, tmp_path / "moved", ignore=shutil.ignore_patterns("dagster"))
    again = Cuadre(moved).report("audit", *AUDITED, out=tmp_path)
    assert [path.read_bytes() for path in again] == [demo_audit.path.read_bytes(), demo_audit.workbook.read_bytes()]


@pytest.mark.long
def test_the_hashes_are_those_of_every_file_loaded(demo_audit, tmp_path):
    listed = dict(demo_audit.sheets()["Input files"].select("File", "SHA-256").rows())
    for day in AUDITED:
        for path in demo_day(day).write(tmp_path, DAYS[day]):
            assert listed[path.name] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert demo_audit.row("Rule versions", "BOE-A-2025-13076")[:2] == ["3.1, 9.1, 14.4", "Applied"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.first_case
def test_a_spanish_report_on_simulated_data_is_spanish_and_marked_on_every_page(demo, tmp_path, kind):
    page = Page(Cuadre(demo).report(kind, *AUDITED, out=tmp_path, lang="es"))
    assert '@top-center { content: "DATOS SIMULADOS"' in page.source and '<div class="simulated">' in page.source
    sheets = page.sheets()
    assert all(set(sheet["Datos"]) == {"DATOS SIMULADOS"} for sheet in sheets.values())
    assert {title.replace(":", "") for title in page.tables} <= {*sheets, "Primeras diferencias"}
    assert "25/10/2025 a 26/10/2025" in page.text
    assert not re.findall(r"en inglés|\b(?:the|of|and|is|not|up|down|annex|None)\b", page.text)
    assert not {"script", "link", "img", "iframe"} & page.tags and not {"src", "href"} & page.attributes
    assert "url(" not in page.source and "svg" in page.tags


def test_the_demos_hourly_day_is_audited_on_its_ladders(demo, tmp_path):
    page = Page(Cuadre(demo).report("audit", min(DAYS), out=tmp_path, lang="es"))
    assert "Escalera de ofertas" in page.sections[4] and "anterior al SRS" in page.sections[4]
    assert "en inglés" not in page.text


def test_the_audits_figures_in_both_languages(report):
    english, spanish = report("audit", DAY, DAY), report("audit", DAY, DAY, lang="es")
    assert english.row("Results by check", "reserve_price") == [
        "2",
        "2",
        "1",
        "50.00",
        "0.500",
        "1.000",
        "€/MW",
        "100.00",
        "0",
    ]
    # 400 and 450 MW short of the minimum, at 6 and 4 €/MW.
    assert spanish.row("Resultados por comprobación", "Reserva: mínimo")[4:8] == [
        "425,000",
        "450,000",
        "MW",
        "4.200,00",
    ]
    assert english.sheets()["Results by check"].filter(Check="reserve_price")["At stake (€)"].item() == 100
    assert "I90 sheet 05 is not loaded" in english.sections[3]
    assert "SIMULATED" not in english.source


def test_a_partys_audit_has_its_units_and_keeps_the_systems_euros_apart(demo, report, tmp_path):
    own = report("audit", DAY, DAY, party="A")
    assert [(row[0], row[-1]) for row in own.tables["Ledger"]] == [("DCRSS", "500.00"), ("OPTERP", "−300.00")]
    assert "Results by check" not in own.tables and own.row("Checks on the whole system", "reserve_price")
    page = Page(Cuadre(demo).report("audit", *AUDITED, out=tmp_path, party="S01"))
    assert set(page.sheets()["All findings"]["Party"]) == {"S01", "system"}
    assert not re.search(r"S0[2-9]", page.text)


def test_a_partys_name_is_neither_markup_nor_a_formula_nor_a_path(report, tmp_path):
    for page in (report("audit", party=ODD_NAME), report("afrr-evolution")):
        assert ODD_NAME in page.text and "script" not in page.tags and page.path.parent == tmp_path
        assert any(ODD_NAME in row for sheet in page.sheets().values() for row in sheet.rows())
        with zipfile.ZipFile(page.workbook) as book:
            assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_qualified_mw_are_the_users_in_force_or_a_labelled_proxy(report):
    page = report("afrr-evolution")
    assert page.row("MW by provider", "A") == ["Hydro", "Qualified", "120.0", "30.0", "150.0"]
    assert page.row("MW by provider", "B") == ["Unknown", "PROXY", "50.0", "—", "50.0"]
    assert page.row("Providers", DAY)[1:4] == ["3", "3", "3"]
    # 150 and 50 MW offered against 100 and 80; REE's 100 MW at 6 and 50 MW at 4.
    # The second ladder is one provider's own, and has no HHI.
    assert page.row("Reserve", DAY) == ["up", "0.5", "100", "3,422", "100.0", "90", "75", "5.33"]
    assert "only a user's offers" in page.sections[3] and "No data" in page.sections[4]


def test_the_figures_on_the_minimum_size(report):
    page = report("afrr-evolution")
    assert page.tables["Providers by size"][0][1:] == ["2", "2", "90", "26.7"]
    entrants = {row[0]: row[1:] for row in page.tables["Possible entrants (proxy)"]}
    assert (entrants["75"], entrants["50"], entrants["10"]) == (["0", "0"], ["1", "60"], ["2", "72"])
    # The auction that ran short is left out. In the other, REE paid 6 €/MW for 100 MW.
    # 25 MW bring the ladder's price from 5 to 3, and 50 MW to 2.
    prices = page.tables["Effect on the price (estimate)"]
    assert prices[0] == ["up", "0", "1", "6.00", "600.00", "0.00", "0.0", "1"]
    assert [row[5] for row in prices[1:]] == ["200.00", "300.00", "600.00", "600.00"]


def test_the_monthly_report(report):
    page = report("monthly")
    assert page.tables["mFRR: periods above offers"] == [
        [NEXT_DAY, "1", "00:00 CEST", "up", "REE's indicators; a user's offers", "140.0", "110.0", "30.0"]
    ]
    # One day has REE's indicators, which omit zeros. On the other, the user's needs name one period of 96.
    assert page.tables["mFRR: needs not covered"][0][1:] == [
        "up",
        "REE's indicators; a user's needs",
        "2",
        "97",
        "95",
        "2",
        "0.50",
        "50.0",
    ]
    assert page.tables["mFRR: elastic needs"][0][4:] == ["1", "10.0", "5.0", "21.1", "40.0"]
    hours = {row["Platform"]: list(row.values())[2:] for row in page.sheets()["Hours off the platforms"].to_dicts()}
    assert hours["MARI"] == [48, 0, 24, 24, 1.5]
    assert hours["PICASSO"][3:] == pytest.approx([3 * 4 / 3600, 2 * 4 / 3600], abs=1e-6)
    assert hours["IGCC"] == [48, 0, 48, 0, None]


def test_an_hourly_day_of_23_hours(report):
    audit, evolution, monthly = (report(kind, HOURLY_DAY, HOURLY_DAY) for kind in KINDS)
    assert audit.row("Results by check", "reserve_band")[1:4] == ["2", "0", "100.00"]
    assert evolution.row("Reserve", HOURLY_DAY)[-3:] == ["650", "625", "15.20"]
    assert monthly.tables["Hours off the platforms"][0][1:4] == ["PICASSO", "23", "23"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("lang", "words"), [("en", "No data"), ("es", "Sin datos")])
def test_every_section_without_data_says_so(cuadre, kind, lang, words):
    paths = cuadre("report", kind, "2026-01-01", "2026-02-28", "--out", cuadre.folder / "new", "--lang", lang).out
    assert all(words in section for section in Page(map(Path, paths.splitlines())).sections[1:])
    assert not cuadre.home.exists()


def test_missing_uncomputed_and_stale_days_are_named(cuadre):
    cuadre.load("reserve_requirements.csv", f"{NEEDS}{DAY},1,up,600\n{NEXT_DAY},1,up,5\n")
    cuadre.load("632.json", indicator(632, DAY, [700, 700]))
    cuadre("run", DAY, "--offline")
    cuadre.load("reserve_offers.csv", f"{OFFERS}{DAY},2,up,A,1,5,1,false\n")
    page = Page(Cuadre(cuadre.home).report("audit", DAY, "2026-06-29", out=cuadre.folder))
    for words, day in (("Stale", DAY), ("not computed", NEXT_DAY), ("without data", "2026-06-29")):
        assert re.search(rf"{words}[^(]*\({day}\)", page.sections[0])
    assert "no ladder or telemetry to draw" in page.sections[4]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["yearly"], "choose from audit"),
        (["monthly", "--party", "S01"], "only an audit"),
        (["audit", "--party", "S99"], "'S99' has no offer"),
        (["audit", "--out", __file__], "it is a file"),
    ],
)
def test_a_bad_request_is_named_and_writes_nothing(demo, cuadre, arguments, cause):
    cuadre.home, out = demo, cuadre.folder / "out"
    assert cause in cuadre("report", arguments[0], *AUDITED, "--out", out, *arguments[1:], status=2).err
    assert not out.exists()
