"""`cuadre qualify` as a user runs it."""

import re
import shlex
from pathlib import Path

import polars as pl
import pytest

from tests.qualification.plants import START, legs, ramps, rows, steps, without

PAGE = (Path(__file__).parents[2] / "docs" / "qualify.md").read_text("utf-8")
MFRR = ("--min", 100, "--max", 400, "--option", 1)


@pytest.fixture(autouse=True)
def _in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(frame, **headers):
    stamps = pl.col("time").dt.convert_time_zone("Europe/Madrid").dt.strftime("%d/%m/%Y %H:%M:%S")
    return frame.select(stamps.alias("Fecha y hora"), **headers).write_csv(separator=";", decimal_comma=True)


def test_the_manuals_example(cuadre):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], {})
    examples = re.findall(r"```console\n\$ cuadre (.*?)\n(.*?)```", PAGE, re.S)
    assert len(examples) == 2
    for command, printed in examples:
        assert cuadre(*shlex.split(command)).out == printed
    (page,) = Path("reports").iterdir()
    assert all(text in page.read_text("utf-8") for text in ("<svg", "SIMULATED DATA", "150 MW", "own verdict"))
    assert not cuadre.home.exists()


def test_a_mapped_export_in_kilowatts_and_utc_with_a_hole_in_spanish(cuadre):
    frame = without(rows(ramps(17)), 2900, 3100).select(T=pl.col("time").dt.strftime("%F %T"), P=pl.col("mw") * 1000)
    scada = cuadre.write("scada.csv", frame.write_csv())
    assert "file_mapping.csv" in cuadre("qualify", "mfrr", scada, *MFRR, status=2).err
    rules = "files,header,signal,means,factor\n*,T,time,,\n*,P,output_mw,,0.001\n*,,time_zone,UTC,\n"
    out = cuadre("qualify", "rr", scada, cuadre.write("file_mapping.csv", rules), *MFRR, "--lang", "es").out
    assert "RR: NO SE PUEDE SABER" in out
    assert all(text in out for text in ("10:02:00–10:17:00", "tiene un hueco", "es el de REE", "12,5 min"))
    wrong = cuadre.write("file_mapping.csv", rules.replace("output_mw", "power"))
    assert "'power' is not one of" in cuadre("qualify", "mfrr", scada, wrong, *MFRR, status=2).err


def test_the_afrr_test_reads_an_export_or_what_is_loaded(cuadre):
    frame = rows(
        [(-60, 100), (20, 100), (220, 300), (632, 300), (832, 100), (900, 100)], asked=steps((0, 200), (600, 0))
    )
    limits = ("--min", 100, "--max", 300)
    direct = cuadre("qualify", "afrr", cuadre.write("agc.csv", export(frame, PGC="mw", PaFRRset="asked")), *limits).out
    whole = export(frame, BSP=pl.lit("AX2"), Estado=pl.lit("PRUEBAS"), Pout="mw", PGC="mw", PaFRRset="asked")
    cuadre.load("afrr_provider_cycles.csv", whole)
    loaded = cuadre("qualify", "afrr", *limits, "--from", "2026-06-03 09:59", "--to", "10:15").out
    assert direct.startswith("aFRR test: PASS") and re.search(r"Reserve up.* 200 MW +firm", direct)
    assert direct.partition("Criteria")[2] == loaded.partition("Criteria")[2]


@pytest.mark.parametrize(
    ("second", "every", "span", "verdict"),
    [
        (14, 4, (-60, 3700), "PASS"),
        (15, 4, (-60, 3700), "FAIL"),
        (14, 10, (-60, 3700), "ESTIMATED PASS"),
        (14, 4, (0, 3640), "ESTIMATED PASS"),
        (14, 4, (-60, 3400), "CANNOT TELL"),
    ],
)
def test_set_points_are_read_from_the_telemetry(cuadre, second, every, span, verdict):
    corners = [(-60, 40), *legs(40, (8, 30), (17, 30), (second, 20), (50 - second, 20))]
    seconds = pl.col("time").dt.epoch("s") - START.timestamp()
    step = sum((seconds >= sent).cast(pl.Int8) for sent in (0, 1500, 3300, 3660))
    sent = {"Consigna": (50, 30, 20, 0, 50), "Motivo": (0, 6, 6, 0, 0)}
    columns = {name: step.replace_strict(dict(enumerate(values))) for name, values in sent.items()}
    plant = cuadre.write(
        "wind.csv", export(rows(corners, every).filter(seconds.is_between(*span)), Pout="mw", **columns)
    )
    assert cuadre("qualify", "control", plant).out.startswith(f"Production-control test: {verdict}\n")


def test_the_control_and_minimum_tests(cuadre):
    plant = cuadre.write("wind.csv", export(rows(legs(40, (8, 30), (17, 30), (14, 20), (21, 20))), Pout="mw"))
    sent = shlex.split("--setpoint 10:00 30 6 --setpoint 10:25 20 6 --setpoint 10:55 0 0 --released 11:00")
    assert re.search(
        r"(?s): PASS.*20 MW: reached in.* 14 min +< 15 min", cuadre("qualify", "control", plant, *sent).out
    )
    plant = cuadre.write(
        "coal.csv", export(rows(legs(150, (15, 150), (6, 120), (60, 120), (6, 150), (15, 150))), Pout="mw")
    )
    out = cuadre("qualify", "minimum", plant, "--old", 150, "--new", 120, "--option", 1).out
    assert re.search(r"(?s): PASS.*mean of 60 min.* 120 MW", out)


@pytest.mark.parametrize(
    ("question", "answers"),
    [
        ("added-power --untested 20 --total 300", "NO NO"),
        ("added-power --untested 25 --total 100", "NO YES"),
        ("added-power --untested 30 --total 400", "NO YES"),
        ("added-power --untested 40 --total 500", "NO YES"),
        ("added-power --untested 40 --total 300", "YES YES"),
        ("added-power --untested 40 10 --total 400 100", "YES YES NO YES"),
        ("joint 0.6 -0.6", "YES"),
        ("joint 0.5 0,5", "NO"),
        ("joint 600 400", "YES"),
        ("joint 600 400.1", "NO"),
        ("repeat 2", "YES"),
        ("repeat 3", "NO"),
        ("control-needed --installed 50 --added 6", "NO"),
        ("control-needed --installed 50 --added 6 4", "NO"),
        ("control-needed --installed 50 --added 6 5", "YES"),
        ("control-needed --installed 50 --replaced 35", "NO"),
        ("control-needed --installed 50 --replaced 35 1", "YES"),
        ("control-needed --installed 5 --new --changes-centre", "NO"),
        ("control-needed --installed 5.1 --new", "YES"),
        ("control-needed --installed 5 --balancing", "YES"),
        ("control-needed --installed 6 --changes-centre", "YES"),
        ("minimum-needed --old 150 --new 120", "YES"),
        ("minimum-needed --old 120 --new 150", "NO"),
        ("minimum-needed --old 120 --new 150 --equipment-changed", "YES"),
        ("centre --call 10:00 45 10:05 45 --call 10:20 50 10:35 50", "FAIL"),
    ],
)
def test_who_needs_a_test(cuadre, question, answers):
    assert re.findall(r"(?m): ([A-Z]+)$", cuadre("qualify", *question.split()).out) == answers.split()


def test_the_penalty_starts_in_the_third_month(cuadre):
    out = cuadre("qualify", "penalty", "2025-01", "2025-05", "--installed", 12).out
    assert re.findall(r"\d+\.00", out) == ["720.00", "0.00", "0.00", "240.00", "240.00", "240.00"]


@pytest.mark.parametrize(
    ("events", "days"),
    [
        ("--received 2025-03-03 --asked 2025-04-07 --consent 2025-04-10", "03-10 04-07 05-05 06-25 07-10"),
        ("--control-received 2025-04-14 --control-ended 2025-04-16", "04-17 04-23"),
        ("--minimum-received 2025-04-14 --minimum-failed 2025-05-02 --lang es", "04-19 05-16"),
    ],
)
def test_the_terms_of_a_request(cuadre, events, days):
    assert re.findall(r"(?m)^2025-(\S+)", cuadre("qualify", "dates", *events.split()).out) == days.split()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("afrr plant.csv --min 0 --max 9", "plant.csv: it has no PaFRRset"),
        ("afrr plant.csv --min 9 --max 0", "--min: the lower limit"),
        ("afrr --min 0 --max 9", "name the telemetry's files"),
        ("afrr plant.csv --min 0 --max 9 --from 10:05 --to 10:00", "this would run from"),
        ("afrr plant.csv --min 0 --max 9 --from noon", "--from: 'noon' is not a time"),
        ("mfrr plant.csv --min 0 --max 9 --option 1 --tolerance 5", "would not tell 0 MW from 9 MW"),
        ("control plant.csv", "no set-point of reason 6"),
        ("control plant.csv --setpoint 10:00 30 6", "it needs --released"),
        ("control plant.csv --setpoint 10:00 x 6 --released 10:05", "--setpoint: 'x' is not a power"),
        ("added-power --untested 9 --total 5", "includes the untested power"),
    ],
)
def test_bad_input_is_named(cuadre, command, message):
    cuadre.write("plant.csv", export(rows(legs(5, (6, 5))), Pout="mw"))
    assert message in cuadre("qualify", *command.split(), status=2).err
