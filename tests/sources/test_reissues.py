"""The latest issue of a file stands, in whatever order the issues come."""

import json
from datetime import date
from itertools import permutations

import pytest

from pipelines.loading.files import load_paths
from pipelines.loading.rebuild import rebuild_loaded
from pipelines.progress import Progress
from tests import samples
from tests.samples import zipped
from warehouse.store import Warehouse

DAY = date(2026, 6, 27)
QUIET = Progress(quiet=True)


def envelope(family, issued_on, rows):
    return samples.settlement_file(family, rows).replace(b"2026;07;15", b"2026;07;%02d" % issued_on)


def price(value, issued_on):
    return envelope("prdvsuqh", issued_on, [f"27/06/2026;1;1;{value};"])


def message(root, head, field, value, header):
    series = [(head, {1: f'<{field} v="{value}"/>'})]
    text = samples.time_series(root, "2026-06-26T22:00Z", "2026-06-27T22:00Z", series)
    return text.replace("<SeriesTemporales>", f"{header}<SeriesTemporales>", 1).encode()


def afrr(value, header="", provider="A"):
    return message("Cierre", f'<BSP v="{provider}"/>', "EnAcSuTo", value, header)


def version(number):
    return f'<VersionMensaje v="{number}"/>'


def p48(value):
    stamp = f'<FechaHoraMensaje v="2026-07-0{value}T06:00:00Z"/>'
    return message("P48Cierre", '<UPEntrada v="U"/><UnidadMedida v="MWH"/>', "Ctd", value, stamp)


def statement(value):
    line = f"27/06/2026;1;U;1;;{value};;{value};;;;;;;1;1;;;;CODE;;;;;"
    return envelope("reganecu", value, [line])


def answer(values, issued_on):
    body = json.loads(samples.indicator(763, DAY, values))
    body["indicator"]["values_updated_at"] = f"2026-07-{issued_on:02}T19:30:00.000+02:00"
    return json.dumps(body).encode()


def sheet(value):
    return samples.allocation_sheet(str(DAY), [f"Subir;A;6;{value},0"], periods=(1,))


def book(value, published_on):
    index = f"Fecha del Informe;;Fecha de Publicación\n27/06/2026;;{published_on}/09/2026\nI90DIA05;Reserva;\n"
    return zipped({"I90DIA00_20260627.csv": index, "I90DIA05_20260627.csv": sheet(value)})


def suffix(number):
    return f".{number}" if number > 1 else ""


MONTH = "C2_prdvsuqh_20260601_20260630"
# Each gives the name and content of issue 1 or 2, whose only value is that number.
KINDS = {
    "liquicomun by stamp": ("liquicomun", "value", lambda n: (MONTH, price(n, n))),
    "liquicomun by suffix": ("liquicomun", "value", lambda n: (MONTH + suffix(n), price(n, 1))),
    "statement": ("reganecu", "amount_eur", lambda n: ("C2_reganecu_20260627_18XTEST-12345-0A", statement(n))),
    "aFRR by version": ("liquicierresrs", "value", lambda n: ("results.xml", afrr(n, version(n)))),
    "aFRR by suffix": ("liquicierresrs", "value", lambda n: (f"cierre_20260627{suffix(n)}.xml", afrr(n))),
    "p48 by stamp": ("p48", "mwh", lambda n: ("p48.xml", p48(n))),
    "curves": (
        "reserve_curves",
        "mw",
        lambda n: (f"Curvas_20260627{suffix(n)}.xls", samples.curves(DAY, [(1, "Subir", 2, n)])),
    ),
    "indicator": ("indicators", "value", lambda n: ("763.json", answer([n], n))),
    "I90 by date": ("i90", "value", lambda n: ("I90DIA_20260627.zip", book(n, 25 + n))),
    "I90 by suffix": ("i90", "value", lambda n: (f"I90DIA_20260627{suffix(n)}.zip", book(n, 25))),
    "I90 sheet": ("i90", "value", lambda n: (f"I90DIA05_20260627{suffix(n)}.csv", sheet(n))),
}


def load(cuadre, *files):
    paths = [cuadre.write(f"{number}/{name}", content) for number, (name, content) in enumerate(files)]
    return load_paths(Warehouse(cuadre.home), paths, QUIET)


def held(cuadre, table, column="value"):
    return Warehouse(cuadre.home).read(table, DAY)[column].to_list()


@pytest.mark.parametrize("kind", KINDS)
def test_a_later_issue_replaces_an_earlier_and_never_the_other_way(cuadre, kind):
    table, column, issue = KINDS[kind]
    load(cuadre, issue(1))
    load(cuadre, issue(2))
    report = load(cuadre, issue(1))
    assert held(cuadre, table, column) == [2] and report.changed == []
    assert len([notice for notice in report.notices if "an earlier issue" in notice]) == 1


@pytest.mark.parametrize(
    "kind", [kind if kind == "aFRR by version" else pytest.param(kind, marks=pytest.mark.long) for kind in KINDS]
)
def test_within_one_zip_the_order_of_names_does_not_decide_nor_on_a_rebuild(cuadre, kind):
    table, column, issue = KINDS[kind]
    if kind == "I90 sheet":
        load(cuadre, issue(2), issue(1))
    else:
        load(cuadre, ("both.zip", zipped({f"{at}/{issue(n)[0]}": issue(n)[1] for at, n in enumerate((2, 1))})))
    before = samples.stored_tables(cuadre.home)
    assert held(cuadre, table, column) == [2]
    assert rebuild_loaded(Warehouse(cuadre.home), QUIET) == []
    assert samples.stored_tables(cuadre.home) == before


def test_an_issue_that_repeats_the_first_still_outranks_the_one_between(cuadre):
    for number, value in ((1, 5), (3, 5), (2, 9)):
        load(cuadre, ("results.xml", afrr(value, version(number))))
    assert held(cuadre, "liquicierresrs") == [5]


def test_each_providers_file_has_its_own_issues(cuadre):
    load(cuadre, ("a.xml", afrr(3, version(3))), ("b.xml", afrr(1, version(1), provider="B")))
    assert held(cuadre, "liquicierresrs") == [3, 1]


@pytest.mark.parametrize("order", list(permutations((1, 2))))
def test_a_reissue_that_cancels_a_days_only_amount_takes_it_away(cuadre, order):
    load(cuadre, (MONTH, price(7, 1)))
    for number in order:
        rows = ["27/06/2026;1;1;400;"] if number == 1 else []
        load(cuadre, ("C2_imsecxqh_20260601_20260630", envelope("imsecxqh", number, rows)))
    assert held(cuadre, "liquicomun") == [7] and Warehouse(cuadre.home).days() == [DAY]


@pytest.mark.parametrize("order", list(permutations((0, 1))))
def test_an_earlier_answer_keeps_the_hours_that_a_later_did_not_cover(cuadre, order):
    answers = [answer([1, 1, 1], 1), answer([2, 2], 2)]
    for number in order:
        load(cuadre, ("763.json", answers[number]))
    assert held(cuadre, "indicators") == [2, 2, 1]


def test_a_warehouse_that_recorded_no_issues_is_judged_by_its_rows(cuadre):
    load(cuadre, (MONTH, price(2, 2)))
    draft = Warehouse(cuadre.home).draft(DAY)
    draft.drop("file_issues", "published")
    draft.warehouse.commit(draft)
    load(cuadre, (MONTH, price(1, 1)))
    assert held(cuadre, "liquicomun") == [2]


def test_the_list_of_fields_keeps_its_latest_issue(cuadre):
    for number in (2, 1):
        load(cuadre, ("C2_modelcom2_20260601_20260630", envelope("modelcom2", number, [f"EF_x;{number};Campo;;;"])))
    assert Warehouse(cuadre.home).read("liquicomun_fields", None)["position"].to_list() == [2]


def test_a_fetch_does_not_undo_a_later_issue_that_was_loaded(cuadre, server, nights):
    nights.of(203)
    server.archives[203, DAY] = afrr(1, version(1))
    nights.at(date(2026, 6, 29), days=[DAY])
    load(cuadre, ("results.xml", afrr(3, version(3))))
    for night, number, stands in ((date(2026, 7, 13), 2, 3), (date(2026, 8, 13), 4, 4)):
        server.archives[203, DAY] = afrr(number, version(number))
        nights.at(night)
        assert nights.asked_about(DAY, "archives/203") and held(cuadre, "liquicierresrs") == [stands]


def test_a_months_statement_that_is_reissued_without_lines_takes_the_earlier_ones_away(cuadre):
    name = "C2_reganecu_20260601_20260630_18XTEST-12345-0A"
    load(cuadre, (name, statement(1)))
    for content in (envelope("reganecu", 2, []), statement(1)):
        load(cuadre, (name, content))
        assert held(cuadre, "reganecu", "amount_eur") == []
