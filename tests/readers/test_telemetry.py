from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

from pipelines.errors import BadInputError
from pipelines.readers.mapping import Mapping, Rule
from tests.readers.reading import book, read
from tests.samples import stored_tables, zipped

CYCLES = "afrr_provider_cycles"
HEADER = "time,provider,state,output_mw\n"
MAPPING = "files,header,signal,provider,value,means,factor\n"
WIDE = (
    "Fecha y hora;ZR1.POUT;ZR1.ESTADO;ZR2.POUT (kW);ZR2.ESTADO;SIS.PTARGET;ZR1.TEMP\n"
    "23/06/2026 10:00:04;120,5;1;150000;0;-30;21\n23/06/2026 10:00:09;Bad;1;;1;-31;21\n"
)
STORED = f"SELECT provider, second(time), state, output_mw FROM {CYCLES} ORDER BY 1, 2"


def in_utc(content, suffix="csv", mapping=None):
    return read(f"{CYCLES}.{suffix}", content, mapping)[0][CYCLES]["time"].dt.strftime("%d %H:%M:%S%.f").to_list()


def stamped(header, *stamps):
    return f"{header};Proveedor;Estado;Pout\n" + "".join(f"{stamp};A;ON;1,5\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("header", "stamp", "utc"),
    [
        ("Fecha;Hora", "23/06/2026;10:00:04", "23 08:00:04"),
        ("Fecha;Hora", "23/06/2026;24:00", "23 22:00:00"),
        ("Fecha", "23/06/2026 24:00:00", "23 22:00:00"),
        ("Timestamp", "23/06/2026 10:00:04,250", "23 08:00:04.250"),
        ("Timestamp", "23.06.2026 10:00:04:250", "23 08:00:04.250"),
        ("Timestamp", "23-jun-26 10:00:04", "23 08:00:04"),
        ("Timestamp", "23-OCT-26 12:00:04 a. m.", "22 22:00:04"),
        ("Timestamp", "23/06/26 1:00:04 PM", "23 11:00:04"),
        ("Timestamp", "20260623100004", "23 08:00:04"),
        ("Timestamp", "2026-06-23T10:00:04.2500000Z", "23 10:00:04.250"),
        ("Timestamp", "2026-06-23 10:00:04 CEST", "23 08:00:04"),
        ("Timestamp", "1782208804", "23 10:00:04"),
        ("Timestamp", "1782208804250", "23 10:00:04.250"),
        ("Timestamp", "46196,4167130", "23 08:00:04"),
        ("Timestamp (UTC)", "2026-06-23 10:00:04", "23 10:00:04"),
        ("Hora local;Hora UTC", "2026-06-23 12:00:04;2026-06-23 10:00:04", "23 10:00:04"),
        ("Timestamp;Zona horaria", "2026-06-23 10:00:04;UTC+1", "23 09:00:04"),
        ("Timestamp;Ref", "2026-06-23 10:00:04;UTC", "23 10:00:04"),
    ],
)
def test_each_spelling_of_a_time_gives_its_instant(header, stamp, utc):
    assert in_utc(stamped(header, stamp)) == [utc]


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [
        ("2026-06-23 24:00:04", "is not a time"),
        ("2026-06-23", "is not a time"),
        ("2026-06-23 10:00:04 CET", "CET could mean"),
        ("2026-06-23 10:00:04 EST", "'EST' is no time zone"),
        ("2025-10-26 02:30:00", "ambiguous or missing"),
        ("2025-03-30 02:30:00", "ambiguous or missing"),
    ],
)
def test_a_time_that_names_no_single_instant_is_refused(stamp, cause):
    with pytest.raises(BadInputError, match=f"row 2: column Timestamp: .*{cause}"):
        in_utc(stamped("Timestamp", stamp))


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_follows_the_order_of_the_rows(order):
    local = ["01:59:56", "02:00:00", "02:30:00", "02:59:56", "02:00:00", "02:30:00", "03:00:00"]
    utc = ["25 23:59:56", "26 00:00:00", "26 00:30:00", "26 00:59:56", "26 01:00:00", "26 01:30:00", "26 02:00:00"]
    assert in_utc(stamped("Timestamp", *(f"26/10/2025 {clock}" for clock in local[::order]))) == utc[::order]


def test_each_zone_of_the_rcp_has_its_own_order_through_the_repeated_hour():
    rows = [f"2016-10-30 {clock},{zone},ON\n" for zone in "AB" for clock in ("02:30", "02:59", "02:00", "02:30")]
    stored = read("rcp_zone_cycles.csv", "time,zone,situation\n" + "".join(rows))[0]["rcp_zone_cycles"]
    assert stored["time"].dt.hour().to_list() == [0, 0, 1, 1] * 2


def test_a_repeated_hour_that_was_sorted_by_the_clock_is_refused():
    with pytest.raises(BadInputError, match="ambiguous"):
        in_utc(stamped("Timestamp", *(f"26/10/2025 02:{minute}" for minute in ("00", "00", "30", "30"))))


def test_excels_drift_is_rounded_off_but_real_jitter_is_kept():
    def sheet(*seconds):
        rows = [[datetime(2026, 6, 23, 10) + timedelta(seconds=second), "A", "ON", 1] for second in seconds]
        return book({"Hoja1": [HEADER.strip().split(","), *rows]})

    assert in_utc(sheet(3.994, 8.007), "xlsx") == ["23 08:00:04", "23 08:00:08"]
    assert in_utc(sheet(4.2, 8.007), "xlsx") == ["23 08:00:04.200", "23 08:00:08.007"]
    apart = [["Fecha", "Hora", "BSP", "Estado", "Pout"], [date(2026, 6, 23), time(10, 0, 4), "A", "ON", 1]]
    assert in_utc(book({"Hoja1": apart}), "xlsx") == ["23 08:00:04"]


def test_the_mapping_gives_the_time_zone_and_the_order_of_dates():
    rules = (Rule("*", signal="time_zone", means="UTC"), Rule("*", signal="date_order", means="month_first"))
    assert in_utc(stamped("Timestamp", "6/3/2026 10:00:04"), mapping=Mapping(rules)) == ["03 10:00:04"]


def test_one_export_with_the_regulations_names_fills_both_tables():
    tables, told = read(
        f"{CYCLES}.csv",
        "Fecha y hora,BSP,Pout,PTR,PaFRRset_b,Estado,PGCSUP,Ptarget,λMEaFRRUP,REOFUP\n,,MW,MW,MW,,MW,MW,€/MWh,MW\n"
        "2026-06-23 10:00:04,A,,100,20,OFF REE,150,300,41.5,20\n2026-06-23 10:00:04,B,7,5,2,,9,300,41.5,0\n",
    )
    columns = ["provider", "state", "output_mw", "ptr_mw", "setpoint_mw", "high_limit_mw"]
    assert tables[CYCLES][columns].rows() == [("A", "OFF_REE", None, 100, 20, 150), ("B", None, 7, 5, 2, 9)]
    assert tables["afrr_system_cycles"][["target_mw", "price_up"]].rows() == [(300, Decimal("41.5"))]
    assert "went to afrr_system_cycles" in told
    assert "ignored the column REOFUP" in told


def test_a_plants_own_frequency_or_a_blank_target_does_not_replace_the_systems_cycles():
    assert list(read(f"{CYCLES}.csv", "time,BSP,state,Pout,Ptarget\n2026-06-23 10:00:04,A,ON,1,\n")[0]) == [CYCLES]
    tables, told = read(f"{CYCLES}.csv", "time,provider,state,Pout,Frecuencia\n2026-06-23 10:00:04,A,ON,1,50\n")
    assert list(tables) == [CYCLES]
    assert "ignored the column Frecuencia" in told


def test_the_columns_of_state_and_output_are_still_demanded():
    with pytest.raises(BadInputError, match="missing column: state"):
        read(f"{CYCLES}.csv", "time,provider,output_mw\n2026-06-23 10:00:04,A,1\n")


def test_exact_repeats_are_left_out_and_others_refused():
    row = "2026-06-23 10:00:04,A,ON,1\n"
    tables, told = read(f"{CYCLES}.csv", HEADER + row + HEADER + row)
    assert tables[CYCLES].height == 1
    assert "left out 1 of its rows" in told
    with pytest.raises(BadInputError, match="row 3: duplicate of row 2"):
        read(f"{CYCLES}.csv", HEADER + row + row.replace("ON", "OFF"))


def test_a_historians_row_per_tag_is_read():
    rows = "".join(f"2026-06-23 10:00:04;{tag};{value};Good\n" for tag, value in (("P+", 7), ("P-", 3), ("E", "ON")))
    rules = (Rule("pi*", "P+", "output_mw", "A"), Rule("pi*", "E", "state", "A"))
    tables, told = read("PI_junio.csv", "Timestamp;Tag;Value;Status\n" + rows, Mapping(rules))
    assert tables[CYCLES][["provider", "state", "output_mw"]].rows() == [("A", "ON", 7)]
    assert "ignored the column Status, P-" in told


def test_the_proposed_mapping_loads_once_its_states_are_filled_in(cuadre):
    export = cuadre.write("in/scada_20260623.csv", WIDE)
    proposal = cuadre("load", export, status=2).err.split("\n\n")[1] + "\n"
    assert "scada_*.csv,ZR2.POUT (kW),output_mw,ZR2,,,0.001" in proposal
    assert "what state 0 is: ON, OFF" in cuadre.load("in/file_mapping.csv", proposal, status=2).err

    cuadre.write("in/file_mapping.csv", proposal.replace(",state,,0,", ",state,,0,OFF").replace(",,1,", ",,1,ON"))
    cuadre("load", export, export.with_name("file_mapping.csv"))
    expected = [("ZR1", 4, "ON", 120.5), ("ZR1", 9, "ON", None), ("ZR2", 4, "OFF", 150), ("ZR2", 9, "ON", None)]
    assert cuadre.rows(STORED) == expected
    cuadre.load("SCADA_20260624.CSV", WIDE.replace("23/06", "24/06"))
    assert cuadre.rows("SELECT count(DISTINCT day), min(target_mw) FROM afrr_system_cycles") == [(2, -31)]


def test_a_rebuild_reads_each_file_with_the_mapping_of_its_load(cuadre):
    export = "t;P;E\n2026-06-23 10:00:04;5;1\n"
    mapping = MAPPING + "x*,t,time\nx*,P,Pout,A\nx*,E,estado,A\nx*,,state,,1,ON\n"
    cuadre.load("all.zip", zipped({"x1.csv": export, "z/file_mapping.csv": mapping}))
    changed = mapping.replace(",A\n", ",B\n").replace("ON", "OFF")
    assert "stay as they were read" in cuadre.load("file_mapping.csv", changed).err
    cuadre.load("x1.csv", export)
    assert cuadre.rows(STORED) == [("A", 4, "ON", 5), ("B", 4, "OFF", 5)]
    before = stored_tables(cuadre.home)
    cuadre("verify", "--rebuild")
    assert stored_tables(cuadre.home).items() >= before.items()


def test_a_wide_pattern_leaves_other_files_alone():
    mapping = Mapping((Rule("*.csv", "datetime", "time"), Rule("*.csv", signal="provider", means="A")))
    export = "id;name;value;datetime\n630;Reserva;20.5;2026-06-23T10:00:00+02:00\n"
    assert list(read("export.csv", export, mapping)[0]) == ["indicators"]
    with pytest.raises(BadInputError, match="missing column: provider"):
        read("afrr_offers.csv", "day,period,direction,block,mw,price\n2026-06-23,1,up,1,1,1\n", mapping)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x*,P,pwoer", "'pwoer' is not one of"),
        ("x*,,state,,1,ENCENDIDO", "'ENCENDIDO' is not one of ON"),
        ("x*,,time_zone,,,Mars", "'Mars' is not a time zone"),
        ("x*,E,state,,,,2", "a factor goes with"),
        ("x*,T,target_mw,A", "not one provider's"),
        ("in/x*,P,output_mw", "has a folder in it"),
        ("x*,P,output_mw\nx*,p,ptr_mw", "row 2 says something else"),
    ],
)
def test_a_wrong_mapping_is_refused(row, cause):
    with pytest.raises(BadInputError, match=cause):
        read("file_mapping.csv", f"{MAPPING}{row}\n")


def test_without_a_provider_column_the_users_only_provider_is_taken(cuadre):
    export = cuadre.write(f"in/{CYCLES}.csv", "time,state,output_mw\n2026-06-23 10:00:04,ON,5\n")
    cuadre.write("in/my_parties.csv", "code\nA\nU1\n")
    assert "missing column: provider" in cuadre("load", export.parent, status=2).err
    cuadre.write("in/party_map.csv", "kind,code,valid_from,provider\nunit,U1,2020-01-01,A\n")
    assert "A was taken from my_parties" in cuadre("load", export.parent).err
    cuadre.load("my_parties.csv", "code\nB\n")
    cuadre("verify", "--rebuild")
    assert cuadre.rows(STORED) == [("A", 4, "ON", 5)]


def test_an_export_that_strays_over_midnight_leaves_the_rest_of_that_day(cuadre):
    cuadre.load(f"{CYCLES}_22.csv", HEADER + "2026-06-22 10:00:04,A,ON,1\n")
    cuadre.load(f"{CYCLES}_23.csv", HEADER + "2026-06-22 23:59:59.8,A,ON,2\n2026-06-23 00:00:04.1,A,ON,3\n")
    assert cuadre.rows(f"SELECT output_mw FROM {CYCLES} ORDER BY time") == [(1,), (2,), (3,)]


def test_files_with_different_signals_of_the_same_cycles_add_up(cuadre):
    cuadre.write("in/afrr_system_cycles_a.csv", "time,target_mw\n2026-06-23 10:00:04,30\n")
    prices = cuadre.write("in/afrr_system_cycles_b.csv", "time,price_up\n2026-06-23 10:00:04,45\n")
    cuadre("load", prices.parent)
    assert cuadre.rows("SELECT target_mw, price_up FROM afrr_system_cycles") == [(30, 45)]
