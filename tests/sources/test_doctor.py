"""`doctor`, against the stand-in alone."""

import json
from datetime import date

import pytest

from pipelines.doctor.assumptions import OF_THE_BOE, Assumption, Trials
from pipelines.doctor.report import report
from pipelines.doctor.sample import Sample
from pipelines.readers.document import Document
from pipelines.readers.recognise import read_document
from pipelines.sources import timetable
from tests import samples
from tests.samples import NEEDS, OFFERS, indicator
from tests.sources import sound_services as sound
from tests.sources.sound_services import AMOUNT, DAYS, FILES, PARTY, RESOLUTION
from tests.sources.stand_in import FIREWALL, TOKEN
from transforms.rulebook import Rulebook

A = Assumption
REFUSAL = (403, b'{"message": "Forbidden"}')


@pytest.fixture
def server(server, monkeypatch):
    monkeypatch.setenv("CUADRE_BOE_URL", server.url)
    monkeypatch.setattr(timetable, "now", lambda: sound.NOW)
    sound.fill(server)
    return server


def having(outcome, printed):
    lines = [line.removeprefix(outcome).strip() for line in printed.out.splitlines() if line.startswith(outcome)]
    return {max((each for each in A if line.startswith(each.value)), key=lambda a: len(a.value)) for line in lines}


def archive(number, content):
    return lambda server: server.archives.update({(number, FILES[number]): content})


def series(number, values, day=None, **options):
    day = day or DAYS[number]
    return lambda server: server.publish(day, indicator(number, day, values, **options))


def described(number, **members):
    return lambda server: server.descriptions[number].update(members)


def faults(name, *answers):
    return lambda server: server.faults[name].extend(answers)


def boe(name, content):
    return lambda server: server.boe.update({name: content})


def one_stamp_for_both_hours(server):
    for entry in server.indicators[600][sound.LONG_DAY][12:16]:
        entry["datetime"] = entry["datetime"].replace("+01:00", "+02:00")


BREAKS = {
    A.ANSWERS: faults("indicators/632", (200, FIREWALL)),
    A.TOKEN: lambda server: server.refused.update(f"indicators/{number}" for number in DAYS),
    A.ADDRESSES: faults("indicators/2130", REFUSAL),
    A.JSON_REFUSAL: faults("indicators/600", None, None, (401, b"Unauthorized")),
    A.TIMETABLE: series(763, []),
    A.LAYOUT: described(632, values=[{"valor": 1, "fecha": "2026-07-28"}]),
    A.WINDOW: series(632, [1] * 97),
    A.AREA: series(675, [1] * 96, area=2),
    A.NO_HOLES: series(680, [1] * 95),
    A.STEP: series(2130, [1] * 24, minutes=60),
    A.UNIT: described(675, magnitud=[{"name": "Potencia"}]),
    A.UPDATED_AT: described(680, values_updated_at=None),
    A.HOURLY_AFRR: series(680, [1] * 96, sound.BEFORE_SRS),
    A.LONG_DAY: one_stamp_for_both_hours,
    A.NOT_YET: faults("archives/34", (200, b'{"message": "Try later"}')),
    A.OPEN_ARCHIVES: faults("archives/111", REFUSAL),
    A.UNIT_LIST: archive(111, b'{"Units": []}'),
    A.UNIT_CODES: archive(111, sound.units("Fusion")),
    A.CURVES: archive(234, None),
    A.P48: faults("archives/107", REFUSAL),
    A.AFRR_RESULTS: archive(203, b"<Cierre><Serie/></Cierre>"),
    A.AFRR_FIELDS: archive(203, sound.afrr_results(sound.ENERGIES[:2])),
    A.I90: archive(34, sound.book({8: sound.restrictions(value="n/d")})),
    A.I90_SHEETS: archive(34, sound.book({37: None})),
    A.I90_LAYOUTS: archive(34, sound.book({12: sound.restrictions(value="n/d")})),
    A.I90_CODES: archive(34, sound.book({8: sound.restrictions("NUEVO")})),
    A.FIRST_ADVANCE: archive(2, None),
    A.THIRD_ADVANCE: archive(4, sound.liquicomun("C1", FILES[4], sound.FAMILIES[:1])),
    A.CLOSE: archive(8, sound.liquicomun("C2", date(2026, 5, 1), sound.FAMILIES[:1])),
    A.FAMILIES: archive(8, sound.liquicomun("C2", FILES[8], sound.FAMILIES[:-1], "Dual")),
    A.IMBALANCE_TERMS: archive(8, sound.liquicomun("C2", FILES[8], sound.FAMILIES, "Mixto")),
    A.ISSUES: archive(203, sound.afrr_results(stamp="")),
    A.BOE_ANSWERS: faults("diario_boe/xml.php", *[(503,)] * 4),
    A.BOE_XML: boe(RESOLUTION, "<documento/>"),
    A.BOE_REFERENCES: boe(RESOLUTION, sound.resolution(later=())),
    A.BOE_PDF: boe("texto.pdf", samples.pdf([])),
    A.BOE_SUMMARY: boe("20240606", sound.summary(department=1)),
    A.BOE_NO_ISSUE: faults("datosabiertos/api", None, (400,)),
}
# These hide the others, or spoil the same file.
ALONE = {A.ANSWERS, A.TOKEN, A.LAYOUT, A.UNIT_LIST, A.AFRR_RESULTS, A.I90, A.CLOSE, A.BOE_ANSWERS, A.BOE_XML}
ALONE |= {A.ADDRESSES, A.I90_SHEETS, A.I90_LAYOUTS, A.FAMILIES, A.ISSUES}


def test_sound_services_pass_every_line_in_a_few_requests_and_no_warehouse_is_made(cuadre, server):
    assert having("pass", cuadre("doctor")) == set(A) == set(BREAKS)
    assert len([seen for seen in server.seen if not seen.name.startswith("storage")]) == 22
    assert all(seen.name.startswith(("indicators", "archives")) for seen in server.seen if "x-api-key" in seen.headers)
    assert not cuadre.home.exists()


def test_many_broken_assumptions_each_fail_their_own_line(cuadre, server):
    for assumption in BREAKS.keys() - ALONE:
        BREAKS[assumption](server)
    assert having("FAIL", cuadre("doctor", status=3)) == BREAKS.keys() - ALONE


@pytest.mark.long
@pytest.mark.parametrize("assumption", A, ids=lambda assumption: assumption.name)
def test_a_broken_assumption_fails_its_line_and_no_other(cuadre, server, assumption):
    BREAKS[assumption](server)
    assert having("FAIL", cuadre("doctor", status=3)) == {assumption}


def test_after_the_firewalls_page_nothing_is_asked_and_nothing_half_tried_passes(cuadre, server, monkeypatch):
    monkeypatch.delenv("CUADRE_BOE_URL")
    BREAKS[A.ANSWERS](server)
    assert having("not tried", cuadre("doctor", status=3)) == set(A) - {A.ANSWERS}
    assert [seen.name for seen in server.seen] == ["indicators/600", "indicators/632"]


def test_what_could_not_be_tried_never_passes(cuadre, server, monkeypatch):
    monkeypatch.delenv("ESIOS_API_KEY")
    monkeypatch.delenv("CUADRE_BOE_URL")
    server.archives.clear()
    printed = cuadre("doctor", status=3)
    assert having("pass", printed) == {A.ANSWERS, A.JSON_REFUSAL, A.NOT_YET}
    assert {A.TOKEN, A.UNIT, A.I90_CODES, A.ISSUES, A.THIRD_ADVANCE, *OF_THE_BOE} <= having("not tried", printed)
    server.seen.clear()
    assert having("not tried", cuadre("doctor", "--offline")) == set(A) and server.seen == []


def test_one_refused_indicator_does_not_fail_the_token_nor_pass_the_series(cuadre, server, monkeypatch):
    monkeypatch.delenv("CUADRE_BOE_URL")
    server.archives.clear()
    server.refused.add("indicators/600")
    printed = cuadre("doctor", status=3)
    assert A.TOKEN in having("pass", printed) and {A.STEP, A.LONG_DAY} <= having("not tried", printed)
    assert "(refused: 600)" in printed.out and A.ADDRESSES in having("FAIL", printed)


def test_rees_real_files_are_described_in_allowed_words(real):
    paths = [*(real / "i90-excerpts").glob("I90DIA0[378]*"), real / "esios/archive_111_programming_units.json"]
    for path in paths:
        sample = Sample.of(read_document(Document(path.name, path.name, path.read_bytes()), Rulebook()))
        text = report(Trials(), sample, path / "no warehouse", sound.TODAY)
        parties = {*sample["i90"]["party"], *sample["programming_units"]["unit"]}
        assert parties and parties.isdisjoint(text.split()) and not any(sample.unknown_codes())
        assert "I90DIA08" not in path.name or "| I90 8 | UPOTROR |" in text


def test_the_report_has_layouts_codes_and_rates_and_none_of_what_was_planted(cuadre, server, recompute):
    day, secret = "2026-06-27", f"{PARTY} {AMOUNT} /home/zorro"
    cuadre.home = cuadre.folder / "zorro-home"
    cuadre(
        "load",
        cuadre.write(
            "zorro/reserve_offers.csv",
            OFFERS + "".join(f"{day},{n},up,{PARTY}{p},1,9,{AMOUNT % 1000},false\n" for n in (1, 2) for p in "AB"),
        ),
        cuadre.write("zorro/reserve_requirements.csv", f"{NEEDS}{day},1,up,18\n{day},2,up,18\n"),
        cuadre.write("zorro/complete_days.csv", f"day,complete\n{day},true\n"),
        cuadre.write("zorro/2130.json", indicator(2130, day, [AMOUNT % 1000, 7])),
        cuadre.write("zorro/I90DIA08_20260627.csv", sound.restrictions(PARTY, header=PARTY, day=day)),
    )
    recompute(day)
    archive(34, sound.book({3: sound.restrictions(str(AMOUNT), secret), 12: sound.restrictions(value=secret)}))(server)
    archive(111, sound.units(secret))(server)
    archive(203, sound.afrr_results([PARTY]))(server)
    archive(107, json.dumps({"message": secret}).encode())(server)
    archive(234, json.dumps({"message": f"bad key {TOKEN}"}).encode())(server)
    archive(8, sound.liquicomun("C2", FILES[8], [f"{PARTY}qh"], secret))(server)
    described(632, magnitud=[{"name": secret}], values=[{"value": secret, "datetime": secret}])(server)
    faults("archives/2", (307, b"", {"Location": f"ftp://127.0.0.1/{TOKEN}"}))(server)
    boe("20240606", f"<{PARTY}/>")(server)
    before, saved = cuadre.snapshot(), cuadre.folder / "doctor.md"
    printed = cuadre("doctor", "--out", saved, "--verbose", status=3)
    text = saved.read_text("utf-8")
    for planted in (TOKEN, "zorro", "519", str(cuadre.folder), "127.0.0.1"):
        assert planted.lower() not in (text + printed.out).lower()
    assert secret in printed.err and TOKEN not in printed.err
    assert "| I90 8 | 15 | redespacho sentido unidaddeprogramacion tipooferta | MWh |" in text
    assert "| I90 8 | UPOTROR | 1 |" in text and "| I90DIA08 | `<AAAAA9>` | 1 |" in text
    assert "| reserve_price | 1 | 2 | 1 | 50 |" in text
    assert cuadre.snapshot() == before

    next((cuadre.home / "manifests").glob("2026*")).write_text(secret)
    cuadre("doctor", "--offline", "--out", saved)
    assert "could not be read" in saved.read_text("utf-8") and "zorro" not in saved.read_text("utf-8").lower()
