from datetime import date, datetime, timedelta

import dagster as dg
import pytest

from pipelines import Cuadre
from pipelines.assets.graph import NIGHTLY_TAG
from tests import samples
from tests.samples import MADRID, NEEDS, OFFERS, indicator, resolution, zipped
from tests.sources.stand_in import FIREWALL
from warehouse.store import Warehouse

FIRST_NIGHT = date(2026, 7, 13)


def book(day, mw=200):
    ladder = ["Subir;A;Blq. 1;Divisible;;400,0;2,00;400,0;2,00", "Subir;B;Blq. 1;Divisible;;400,0;5,25;400,0;5,25"]
    allocated = ["Subir;A;6;400,0;400,0", f"Subir;B;6;200,0;{mw},0"]
    sheets = {13: samples.offer_sheet(str(day), ladder), 5: samples.allocation_sheet(str(day), allocated)}
    return zipped({f"I90DIA{number:02}_{day:%Y%m%d}.csv": text for number, text in sheets.items()})


@pytest.mark.long
def test_a_week_of_nights_with_faults_and_a_reissue_ends_like_a_clean_load(cuadre, server):
    clean = cuadre.folder / "clean"

    def publish(archive, day, name, content):
        server.archives[archive, day] = content
        cuadre.write(f"clean/{name}", content)

    def publish_for(night):
        yesterday, disclosed = night - timedelta(days=1), night - timedelta(days=90)
        publish(34, disclosed, f"I90DIA_{disclosed:%Y%m%d}.zip", book(disclosed))
        steps = [(1, "Subir", 2, 400), (1, "Subir", 5.25, 400)]
        publish(234, yesterday, f"curves_{yesterday}.xls", samples.curves(yesterday, steps))
        for day in (yesterday, disclosed):
            for number, value in {630: 600, 632: 600, 2130: 5.25}.items():
                server.publish(day, indicator(number, day, [value] * 96))
                cuadre.write(f"clean/{number}_{day}.json", indicator(number, day, [value] * 96))

    reissued = FIRST_NIGHT - timedelta(days=90)
    publish(111, FIRST_NIGHT, f"units_{FIRST_NIGHT}.json", samples.unit_list([("U1", "A", "B1")]).encode())
    faults = {1: ("archives/34", [(500,)] * 4), 2: ("indicators/632", [(200, FIREWALL)]), 5: ("archives/234", [(404,)])}
    unattended, reports = Cuadre(cuadre.home), {}
    for number in range(7):
        night = FIRST_NIGHT + timedelta(days=number)
        publish_for(night)
        if number in faults:
            server.faults[faults[number][0]] = faults[number][1]
        if number == 2:
            publish(34, reissued, f"I90DIA_{reissued:%Y%m%d}.zip", book(reissued, mw=210))
        if number != 4:  # the machine was off
            reports[number] = unattended.nightly(today=night)

    assert [number for number, report in reports.items() if report.fetched.failures] == [1, 2]
    assert [number for number, report in reports.items() if reissued in report.recomputed] == [0, 3]
    assert unattended.nightly(today=night).recomputed == []
    assert unattended.sql("SELECT day, party FROM findings").rows() == [(reissued, "B")]
    versions = Warehouse(cuadre.home).versions(reissued)
    assert len({version.files["i90/05"] for version in versions if "i90/05" in version.files}) == 2

    at_once = Cuadre(cuadre.folder / "at-once")
    at_once.load(clean)
    at_once.nightly(offline=True)
    assert samples.stored_tables(cuadre.home) == samples.stored_tables(cuadre.folder / "at-once")


@pytest.mark.whole_stack
def test_the_cron_form_says_exactly_what_is_missing(cuadre, server):
    missing = cuadre("run", "--nightly").out.partition("Missing")[2]
    disclosed = datetime.now(MADRID).date() - timedelta(days=90)
    assert f"{disclosed}: I90" in missing and "630" in missing and "unit list" in missing


def test_the_schedule_runs_the_same_assets_for_yesterday(cuadre, server, monkeypatch):
    from pipelines.assets.definitions import definitions

    monkeypatch.setenv("CUADRE_HOME", str(cuadre.home))
    cuadre.load("reserve_requirements.csv", f"{NEEDS}2026-06-27,1,up,5\n")
    tick = dg.build_schedule_context(
        scheduled_execution_time=datetime(2026, 7, 13, 14, 30, tzinfo=MADRID),
        repository_def=definitions.get_repository_def(),
    )
    (request,) = definitions.resolve_schedule_def("nightly").evaluate_tick(tick).run_requests
    assert request.partition_key == "2026-07-12" and NIGHTLY_TAG in request.tags
    result = definitions.resolve_job_def("run_days").execute_in_process(partition_key="2026-07-12", tags=request.tags)
    assert result.success and server.requests("archives/34")
    assert cuadre.rows("SELECT DISTINCT day FROM comparisons") == [("2026-06-27",)]


@pytest.mark.long
def test_later_references_are_followed_and_an_unknown_amendment_warns_from_its_day(cuadre, server, monkeypatch):
    monkeypatch.setenv("CUADRE_BOE_URL", server.url)
    text = [
        "ANEXO",
        "P.O. 7.2 Regulación secundaria",
        "1. Objeto.",
        "Uno.",
        "2. Ámbito.",
        "1. Una lista.",
        "ANEXO I",
        "Dos.",
    ]
    later = [("BOE-A-2025-9000", 270, "lo indicado"), ("BOE-A-2025-1", 331, "sin efecto alguno")]
    server.boe["BOE-A-2024-11535"] = resolution("BOE-A-2024-11535", "Resolución", "20240606", later, text)
    title = "Resolución por la que se modifica el procedimiento de operación {}"
    server.boe["BOE-A-2025-9000"] = resolution(
        "BOE-A-2025-9000", title.format("3.8"), "20250701", [("BOE-A-2025-9500", 270, "")]
    )
    server.boe["BOE-A-2025-9500"] = resolution("BOE-A-2025-9500", title.format("7.2"), "20250802")
    days = ("2025-08-01", "2025-08-02")
    cuadre.load("reserve_offers.csv", OFFERS + "".join(f"{day},1,up,A,1,9,3,false\n" for day in days))
    cuadre.load("reserve_requirements.csv", NEEDS + "".join(f"{day},1,up,9\n" for day in days))
    assert "BOE-A-2025-9500 (P.O. 7.2)" in cuadre("run", *days, "--verbose").out
    warned = "SELECT day FROM {} WHERE warning LIKE '%BOE-A-2025-9500%'"
    assert cuadre.rows(warned.format("reserve_prices")) == [(days[1],)]
    assert set(cuadre.rows(warned.format("ledger"))) == {(days[1],)}
    assert cuadre.rows("SELECT annex, section FROM boe_sections WHERE procedure = '7.2' ORDER BY position") == [
        (None, None),
        (None, "1"),
        (None, "2"),
        ("I", None),
    ]
    asked = [seen.query["id"] for seen in server.requests("diario_boe/xml.php")]
    cuadre("fetch", days[0])
    assert "BOE-A-2025-1" not in asked and len(server.requests("diario_boe/xml.php")) == len(asked) == len(set(asked))


def test_the_nightly_summary_finds_a_resolution_that_nothing_refers_to_yet(cuadre, server, monkeypatch):
    monkeypatch.setenv("CUADRE_BOE_URL", server.url)
    title = "Resolución por la que se modifican los procedimientos de operación 7.3 y 14.4"
    server.boe["BOE-A-2026-15000"] = resolution("BOE-A-2026-15000", title, "20260712")
    server.boe["20260712"] = (
        "<response><data><sumario><metadatos><fecha_publicacion>20260712</fecha_publicacion></metadatos>"
        f'<departamento codigo="9534"><item><identificador>BOE-A-2026-15000</identificador><titulo>{title}</titulo>'
        "</item></departamento></sumario></data></response>"
    )
    Cuadre(cuadre.home).nightly(today=FIRST_NIGHT)
    assert cuadre.rows("SELECT procedure FROM boe_procedures ORDER BY 1") == [("14.4",), ("7.3",)]
