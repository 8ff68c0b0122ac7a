"""One provider with its own data. Expected amounts are worked from P.O. 7.2 §9; a cycle is 1/900 h."""

from datetime import date, datetime, timedelta
from decimal import Decimal as D

import pytest

from tests.computing import load_and_compute
from tests.samples import settlement_file, time_series

DAY = date(2025, 3, 3)
MIDNIGHT = datetime.fromisoformat("2025-03-03T00:00:00+01:00")
OFFERS = "day,period,direction,provider,block,mw,price\n"
# 10 MW at 40 and 10 MW at 90 up, and 10 MW at 20 down, in the first quarter-hour and the one before it.
LADDER = OFFERS + "".join(
    f"{quarter},{block}\n"
    for quarter in ("2025-03-02,96", "2025-03-03,1")
    for block in ("up,A,1,10,40", "up,A,2,10,90", "down,A,1,10,20")
)
# Eight quarter-hours of one set-point leave the expected power within 13 W of it.
STEADY = range(-1799, 226)


def table(cycles, **columns):
    """A function gives a value for each cycle, counted from midnight; a column of None is left out."""
    columns = {name: value for name, value in columns.items() if value is not None}
    lines = [["time", *columns]]
    for cycle in cycles:
        stamp = (MIDNIGHT + timedelta(seconds=4 * cycle)).isoformat()
        lines.append([stamp, *(str(value(cycle) if callable(value) else value) for value in columns.values())])
    return "".join(",".join(line) + "\n" for line in lines)


def files(cycles=STEADY, system=(), **telemetry):
    usual = {"provider": "A", "state": "ON", "mode": "ACTIVO", "ptr_mw": 100, "setpoint_mw": 15, "output_mw": 115}
    regulator = {"target_mw": 300, "price_up": 60, "price_down": 0} | dict(system)
    return {
        "afrr_offers.csv": LADDER,
        "afrr_system_cycles.csv": table(cycles, **regulator),
        "afrr_provider_cycles.csv": table(cycles, **usual | {"reserve_up_mw": 50, "reserve_down_mw": 50} | telemetry),
    }


@pytest.fixture
def computed(cuadre):
    return lambda contents: load_and_compute(cuadre, DAY, contents)


def euros(read):
    return {(period, code): eur for period, code, eur in read("ledger")["period", "code", "amount_eur"].rows()}


def codes(read, table="afrr_periods"):
    return {code.partition(":")[0] for codes in read(table)["doubts"].drop_nulls() for code in codes.split()}


def entries(read):
    return read("ledger").filter(party="A")["code", "amount_eur", "basis"].rows()


@pytest.mark.parametrize(
    ("telemetry", "expected"),
    [
        # 10 MW at the marginal 60 and 5 MW at their own 90.
        ({}, {"DCSEC": "262.50"}),
        ({"output_mw": 140}, {"DCSEC": "262.50"}),
        ({"output_mw": "108.0004444", "mode": "ALERTA"}, {"DCSEC": "120.01"}),
        # 15 MW expected and 9 delivered: 6 MW × 1.5 × 60, and the missing reserve is not charged as well.
        ({"output_mw": 109, "mode": "MALA_RESPUESTA", "reserve_up_mw": 0}, {"OPRIS": "-135.00"}),
        ({"output_mw": 90, "mode": "ALERTA"}, {"OPRIS": "-337.50"}),
        ({"state": "OFF", "mode": None, "reserve_up_mw": 0}, {"OPOFFS": "-450.00"}),
        ({"state": "OFF_REE", "mode": None, "reserve_up_mw": 0}, {}),
        # 5 MW up and 25 down are left of the offer.
        ({"reserve_up_mw": 1, "reserve_down_mw": 23}, {"DCSEC": "262.50", "OPRITRS": "-90.00", "OPRITRB": "-45.00"}),
        # Down, the provider pays the lower of the marginal 35 and its own 20.
        ({"setpoint_mw": -8, "output_mw": 92, "system": {"target_mw": -99, "price_down": 35}}, {"OPSEC": "-40.00"}),
        ({"system": {"target_mw": None}, "output_mw": 109, "mode": "INACTIVO"}, {"OPRIS": "-135.00"}),
        # Only the mode tells that it is REE that keeps it OFF.
        ({"state": "OFF", "mode": "OFF_REE"}, {}),
    ],
)
@pytest.mark.first_case
def test_a_steady_quarter_hour(computed, telemetry, expected):
    contents = files(**telemetry)
    contents["afrr_offers.csv"] += "".join(f"2025-03-02,{period},up,A,1,20,40\n" for period in range(89, 96))
    read = computed(contents)
    assert euros(read) == {(1, code): D(eur) for code, eur in expected.items()}
    assert read("afrr_periods")["problem", "warning"].rows() == [(None, None)]
    assert read("findings").is_empty()


def test_energy_is_accepted_for_five_minutes_after_the_last_offer(computed):
    falling = {"setpoint_mw": lambda cycle: 15 * (cycle <= 225), "output_mw": "100.5"}
    read = computed(files(range(-224, 451), {"price_up": 0}, **falling))
    # 75 cycles of 0.5 MW, at the first block's 40.
    assert euros(read)[2, "DCSEC"] == D("1.67")


@pytest.mark.long
def test_a_lone_quarter_hour_starts_from_rest_and_says_so(cuadre):
    cuadre("load", *(cuadre.write(*file) for file in files(range(1, 226)).items()))
    assert "starting state is assumed" in cuadre("run", DAY, "--offline", "--strict", "--verbose").out
    # Nothing was asked before the first cycle, so 224 count.
    # Had 15 MW been asked before it, the first would have been worth 10 × 60 + 5 × 90 over 900.
    assert cuadre.rows("SELECT quantity, price, amount_eur, basis, margin_eur FROM ledger") == [
        (D("3.733333"), 70, D("261.33"), "estimated", D("1.17"))
    ]
    assert cuadre.rows("SELECT period, direction, provider, mwh FROM afrr_energy") == [(1, "up", "A", D("3.733333"))]
    assert cuadre.rows("SELECT count(*), max(accepted_mw) FROM afrr_response") == [(225, 15)]


@pytest.mark.parametrize(
    ("telemetry", "problem"),
    [
        ({"mode": None}, "no_mode"),
        ({"ptr_mw": None}, "no_cycle_ptr"),
        # Its own offers are not the ladder that gave these set-points.
        ({"system": {"price_up": None}}, "no_cycle_price"),
    ],
)
@pytest.mark.first_case
def test_what_is_missing_is_named_and_never_filled(computed, telemetry, problem):
    read = computed(files(range(1, 226), **telemetry))
    assert euros(read) == {}
    assert read("afrr_periods")["problem"].item()
    assert problem in codes(read) & codes(read, "notes") & codes(read, "not_computable")


def test_a_ladder_with_no_block_left_gives_no_price_rather_than_zero(computed):
    # Only A offers up, and its blocks leave the ladder while it is OFF. §6.3 prices only an assigned block.
    off = {"state": "OFF", "mode": None, "setpoint_mw": None}
    contents = files(range(1, 226), {"target_mw": 15, "price_up": None, "price_down": None}, **off)
    read = computed(contents | {"afrr_offers.csv": LADDER + "2025-03-03,1,down,B,1,10,20\n"})
    assert read("afrr_activation")["price_up", "price_down"].unique().rows() == [(None, 0)]
    assert euros(read) == {}
    assert codes(read) == {"no_cycle_price", "users_ladder"}


def test_faults_in_the_stamps_are_reported_with_their_place(cuadre, computed):
    contents = files(range(-224, 451))
    contents["afrr_offers.csv"] += "2025-03-03,2,up,A,1,20,40\n"
    lines = contents["afrr_provider_cycles.csv"].splitlines(keepends=True)
    kept = "".join(line for line in lines if "T00:20:0" not in line).replace("T00:25:00", "T00:25:01")
    read = computed(contents | {"afrr_provider_cycles.csv": kept})
    # 15 MW at the marginal 60 in the second quarter-hour.
    assert entries(read) == [("DCSEC", D("262.50"), "recomputed"), ("DCSEC", 225, "estimated")]
    faults = [
        (f, f"{time:%H:%M:%S}", n) for f, time, n in read("telemetry_faults")["fault", "first_time", "cycles"].rows()
    ]
    assert faults == [("filled", "23:20:00", 3), ("filled", "23:25:00", 1), ("off_grid", "23:25:01", 1)]
    assert any("A from 2025-03-03T00:20:00+01:00" in message for message in read("notes")["message"])
    lines.append(lines[300].replace(",ON,", ",OFF,"))
    refusal = cuadre.load("afrr_provider_cycles.csv", "".join(lines), status=2).err
    assert "row 677" in refusal and "duplicate of row 301" in refusal


def test_the_target_from_frequency_and_interchange(computed):
    mode = {1: "NORMAL", 2: "NORMAL", 3: "FROZEN", 4: "FRECUENCIA", 5: "OFF"}
    system = table(mode, frequency_hz="49.99", interchange_deviation_mw=-10, regulator_mode=mode.get)
    parameters = "name,valid_from,value\nBIAS,2025-01-01,100\nKp,2025-01-01,0.5\nKi,2025-01-01,0.025\n"
    assert any("BIAS, Ki, Kp" in note for note in computed({"afrr_system_cycles.csv": system})("notes")["message"])
    read = computed({"parameters.csv": parameters, "afrr_offers.csv": LADDER + "2025-03-03,1,down,B,1,10,20\n"})
    # ACE is −10 + 10 × 100 × −0.01 = −20, so the integral gains 2 a cycle; by frequency alone, 1.
    assert read("afrr_activation")["target_mw", "price_up"].rows() == [(12, 90), (14, 90), (14, 90), (10, 40), (0, 0)]
    assert read("afrr_setpoints")["mw"].to_list() == [12, 14, 14, 10]


def test_rees_mode_is_compared_when_the_parameters_are_known(computed):
    values = {"PTROL": 1, "BTOLMAX": 5, "BTOLMIN": 2, "T_AT": 60, "K2": 8, "K": 3, "ATmin": 3, "T2": 30}
    contents = files(mode=lambda cycle: "MALA_RESPUESTA" if cycle > 215 else "ACTIVO")
    contents["parameters.csv"] = "name,valid_from,value\n" + "".join(f"{n},2025-01-01,{v}\n" for n, v in values.items())
    contents["reserve_requirements.csv"] = "day,period,direction,mw\n2025-03-03,1,up,20\n2025-03-03,1,down,10\n"
    read = computed(contents)
    assert euros(read) == {(1, "DCSEC"): D("262.50")}
    assert read("findings")["check_name", "recomputed", "published"].rows() == [("afrr_mode", 225, 215)]


def sheet_37(*rows):
    return ";;MWh;MWh\n;;03/03/2025;03/03/2025\nSentido;Participante del Mercado;1;2\n" + "\n".join(rows)


def sheet_38(*rows):
    """For the first three quarter-hours, in which B also offers 10 MW down at 5."""
    head = ";;;Dia" + ";03/03/2025" * 6 + "\n;;;Cuarto de Hora del dia;1;1;2;2;3;3\n"
    head += "Sentido;Participante del Mercado;Bloque;Indicadores" + ";MW;€/MWh" * 3 + "\n"
    return {"I90DIA38_20250303.csv": head + "\n".join([*rows, "Bajar;B;Blq. 1;" + ";10;5" * 3]) + "\n"}


def also(contents, cycles, **telemetry):
    """With the telemetry of B, which is asked for nothing unless told otherwise."""
    rows = files(cycles, **{"provider": "B", "setpoint_mw": 0, "output_mw": 100} | telemetry)
    name = "afrr_provider_cycles.csv"
    return contents | {name: contents[name] + rows[name].partition("\n")[2]}


def closed(**fields):
    values = "".join(f'<{name} v="{value}"/>' for name, value in fields.items())
    return time_series("Cierre", "2025-03-02T23:00Z", "2025-03-02T23:15Z", [('<BSP v="A"/>', {1: values})])


@pytest.mark.long
def test_totals_are_compared_only_with_every_providers_telemetry(computed):
    totals = {"ensecqhsu": "3.950", "prsecqhsu": "71.000", "imsecxqh": "12.00"}
    contents = {f"C2_{n}_20250301_20250331": settlement_file(n, [f"03/03/2025;1;2;{v};"]) for n, v in totals.items()}
    cycles = range(-1799, 451)
    alone = files(cycles, {"target_mw": None}) | contents
    del alone["afrr_offers.csv"]
    alone |= sheet_38("Subir;A;Blq. 1;" + ";10;40" * 3, "Subir;A;Blq. 2;" + ";10;90" * 3)
    assert computed(alone)("findings")["period", "check_name", "party", "cause"].rows() == []
    found = computed(also(alone, cycles))("findings")
    expected = [("afrr_penalties", 12), ("afrr_total_energy", -14), ("afrr_total_price", D("-3.75"))]
    assert found["check_name", "eur"].rows() == expected
    with_another = computed({"I90DIA37_20250303.csv": sheet_37("Subir;A;3,8;3,8", "Subir;C;;0,2")})
    assert with_another("findings").is_empty()


@pytest.mark.long
def test_without_telemetry_rees_own_price_beats_the_estimate(computed):
    read = computed({"afrr_offers.csv": LADDER, "I90DIA37_20250303.csv": sheet_37("Subir;A;2,0;0,6", "Bajar;A;1,0;")})
    assert euros(read) == {}
    read = computed({"afrr_offers.csv": LADDER + "2025-03-03,1,down,B,1,10,20\n2025-03-03,2,down,B,1,10,20\n"})
    # 12 MW either way reaches the block at 90. In period 2, 20 MW may spill for 100 s: 0.56 MWh.
    assert read("ledger")["code", "quantity", "price", "basis"].rows() == [
        ("DCSEC", 2, 90, "estimated"),
        ("OPSEC", -1, 20, "estimated"),
    ]
    assert read("findings").is_empty()
    read = computed({"liquicierresrs.xml": closed(EnAcSuTo="2.013", PreSubPo="39.00")})
    # Half a kWh at 39, half a cent on 2 MWh, and the cent of rounding.
    assert read("ledger")["amount_eur", "basis", "margin_eur"].row(0) == (D("78.51"), "published", D("0.04"))
    known = read("coverage").filter(topic="ESEC", period=1)["party", "doubts"].rows()
    assert {(None, "sheet_37_rounded"), ("A", "as_published sheet_37_rounded")} == set(known)
    assert read("findings")["check_name", "party", "eur"].rows() == [("afrr_price_range", "A", D("2.01"))]


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (0, 1, 0)])
@pytest.mark.first_case
def test_daily_files_that_start_at_midnight_add_up_in_any_order(cuadre, order):
    days = [files(range(-224, 0)), files(range(226))]
    names = ("afrr_system_cycles", "afrr_provider_cycles")
    for number in order:
        cuadre("load", *(cuadre.write(f"{name}_{number}.csv", days[number][f"{name}.csv"]) for name in names))

    def counts():
        return [cuadre.rows(f"SELECT count(*) FROM {name} GROUP BY day") for name in names]

    assert counts() == [[(225,), (225,)]] * 2
    cuadre("verify", "--rebuild")
    assert counts() == [[(225,), (225,)]] * 2


def test_a_days_closing_cycle_and_the_rest_are_each_corrected_alone(cuadre):
    for cycles, mw in ((range(-9, 1), 1), (range(1), 2), (range(-2, 0), 3)):
        cuadre.load("afrr_provider_cycles.csv", files(cycles, output_mw=mw)["afrr_provider_cycles.csv"])
    assert cuadre.rows("SELECT output_mw FROM afrr_provider_cycles ORDER BY time") == [(3,), (3,), (2,)]


@pytest.mark.parametrize(
    ("up", "down", "code", "eur", "lacking"),
    [(1, None, "OPRITRS", -90, "reserve_down_mw"), (None, 23, "OPRITRB", -45, "reserve_up_mw")],
)
def test_each_reserve_penalty_needs_only_its_own_direction(computed, up, down, code, eur, lacking):
    # 5 MW up and 25 down are left of the offer, and each MW short costs 1.5 × 60 for a quarter of an hour.
    read = computed(files(reserve_up_mw=up, reserve_down_mw=down))
    assert euros(read) == {(1, "DCSEC"): D("262.50"), (1, code): eur}
    assert read("afrr_periods")["doubts"].item() == f"no_real_reserve:{lacking}"
    accounted = dict(read("coverage").filter(party="A", period=1)["topic", "doubts"].rows())
    assert [topic for topic, doubts in accounted.items() if doubts] == [({"OPRITRS", "OPRITRB"} - {code}).pop()]
    assert {"ESEC", "OPSEC", "OPOFFS", "OPRIS"} < set(accounted)


def test_the_gap_warning_points_at_the_hole_and_not_at_what_was_never_loaded(computed):
    # The first quarter-hour, and the fifth with the stamp that opens it but without a minute from 01:06:40.
    read = computed(files([*range(1, 226), *range(900, 1000), *range(1015, 1126)]))
    assert read("telemetry_faults").filter(provider="A")["cycles"].to_list() == [674, 15]
    (warning,) = (message for message in read("notes")["message"] if "Cycles missing" in message)
    assert "30 in all, first afrr_system_cycles from 2025-03-03T01:06:40+01:00" in warning
    assert "cycles_not_loaded" in codes(read, "notes")


NO_PRICES = {"price_up": None, "price_down": None}
ONE_QUARTER = range(1, 226)


def offered(*blocks):
    quarters = [*(f"2025-03-02,{period}" for period in range(89, 97)), "2025-03-03,1"]
    return {"afrr_offers.csv": OFFERS + "".join(f"{when},up,{block}\n" for when in quarters for block in blocks)}


@pytest.mark.parametrize("price", [30, 70])
def test_offers_that_the_given_price_contradicts_give_no_setpoint(computed, price):
    bad = {"setpoint_mw": None, "mode": "MALA_RESPUESTA", "output_mw": 100}
    read = computed(files(ONE_QUARTER, {"target_mw": 15, "price_up": price}, **bad) | offered("A,1,20,50", "B,1,9,60"))
    assert euros(read) == {}
    assert read("afrr_setpoints").is_empty()
    assert {"no_setpoint", "against_prices"} <= codes(read)


@pytest.mark.parametrize(
    ("others", "system", "setpoint", "expected"),
    [
        ((), NO_PRICES, 20, []),
        ((), NO_PRICES, None, []),
        ((), {"price_up": 80}, None, [(5, 80, "recomputed", None)]),
        # Were B not ON, the price would be A's 50.
        (("B,1,20,60",), NO_PRICES, None, [(5, 60, "estimated", 50)]),
    ],
)
@pytest.mark.first_case
def test_a_target_beyond_the_offers(computed, others, system, setpoint, expected):
    read = computed(files(STEADY, system, setpoint_mw=setpoint, output_mw=120) | offered("A,1,20,50", *others))
    assert read("ledger")["quantity", "price", "basis", "margin_eur"].rows() == expected


def test_an_estimated_price_is_no_finding_against_ree(computed):
    contents = files(STEADY, NO_PRICES, setpoint_mw=20, output_mw=120) | offered("A,1,20,50", "B,1,20,60")
    read = computed(contents | {"liquicierresrs.xml": closed(EnAcSuTo="5.000", PreSubPo="80.00")})
    assert entries(read) == [("DCSEC", 400, "published")]
    assert read("findings").is_empty()


@pytest.mark.parametrize(
    ("holders", "blocks", "settled"),
    [("AB", ("B,1,10,60",), True), ("AB", (), False), ("AB", ("C,1,10,60",), False), ("A", (), False)],
)
@pytest.mark.first_case
def test_the_ladder_is_whole_when_every_holder_of_the_reserve_offers(computed, holders, blocks, settled):
    reserve = {
        "reserve_requirements.csv": "day,period,direction,mw\n2025-03-03,1,up,40\n",
        "reserve_offers.csv": OFFERS + "".join(f"2025-03-03,1,up,{holder},1,20,10\n" for holder in holders),
    }
    contents = files(ONE_QUARTER, NO_PRICES | {"target_mw": 10}, setpoint_mw=None, output_mw=110)
    read = computed(contents | reserve | offered("A,1,20,50", *blocks))
    # 10 MW at 50 in 224 cycles.
    assert euros(read).get((1, "DCSEC")) == (D("124.44") if settled else None)
    assert (read("afrr_periods")["problem"].item() is None) == settled == ("not_the_market" not in codes(read))


def test_offers_short_of_the_requirement_give_no_setpoint(computed):
    contents = files(ONE_QUARTER, NO_PRICES | {"target_mw": 10}, setpoint_mw=None) | offered("A,1,20,50", "B,1,9,60")
    read = computed(contents | {"reserve_requirements.csv": "day,period,direction,mw\n2025-03-03,1,up,40\n"})
    assert euros(read) == {} and {"no_setpoint", "below_requirement"} <= codes(read)


@pytest.mark.parametrize(
    ("price", "state", "expected"),
    [
        # Behind A's 20 MW, B changes nothing.
        (60, None, ("187.50", "recomputed")),
        # Ahead of them, it takes 10 of the 15 MW if it is ON.
        (30, None, ("62.50", "estimated")),
        (30, "ON", ("62.50", "recomputed")),
        (30, "OFF", ("187.50", "recomputed")),
    ],
)
@pytest.mark.first_case
def test_another_providers_state_matters_only_where_it_can_move_the_setpoint(computed, price, state, expected):
    unsteered = {"setpoint_mw": None, "mode": "ACTIVO" if state != "OFF" else ""}
    contents = files(STEADY, NO_PRICES | {"target_mw": 15}, setpoint_mw=None) | offered("A,1,20,50", f"B,1,10,{price}")
    read = computed(also(contents, STEADY, state=state, **unsteered) if state else contents)
    assert entries(read) == [("DCSEC", D(expected[0]), expected[1])]


@pytest.mark.parametrize(("reset", "basis"), [("NORMAL", "estimated"), ("OFF", "recomputed")])
def test_an_integral_is_known_only_after_the_regulator_was_off(computed, reset, basis):
    measured = {"target_mw": None, "frequency_hz": 50, "interchange_deviation_mw": -20, **NO_PRICES}
    system = measured | {"regulator_mode": lambda cycle: reset if cycle == -1700 else "NORMAL"}
    values = {"BIAS": 100, "Kp": "0.5", "Ki": "0.025", "LiLFCinput": 5}
    parameters = "name,valid_from,value\n" + "".join(f"{name},2025-01-01,{value}\n" for name, value in values.items())
    contents = files(STEADY, system, setpoint_mw=None) | offered("A,1,20,50", "B,1,10,60")
    # 10 MW of proportional term and 5 of integral, at 50.
    assert entries(computed(contents | {"parameters.csv": parameters})) == [("DCSEC", D("187.50"), basis)]


@pytest.mark.parametrize(("units", "basis"), [(116, "recomputed"), (None, "estimated")])
def test_a_reserve_from_one_of_its_two_limits_may_be_less(computed, units, basis):
    limits = {"reserve_up_mw": None, "controlled_mw": 115, "high_limit_mw": 116, "units_high_mw": units}
    assert entries(computed(files(**limits))) == [("DCSEC", D("262.50"), "recomputed"), ("OPRITRS", -90, basis)]


def test_a_mode_that_contradicts_the_state_is_named(computed):
    read = computed(files(state="OFF", mode="ACTIVO"))
    assert entries(read) == [("OPOFFS", -450, "estimated")] and "mode_against_state" in codes(read, "notes")


def test_one_price_alone_does_not_tell_the_direction_of_the_target(computed):
    read = computed(files(STEADY, {"target_mw": None, "price_down": None}, state="OFF", mode=None, setpoint_mw=0))
    assert euros(read) == {} and "no_target_side" in codes(read)


def test_rees_setpoints_and_prices_are_valued_against_the_merit_order(computed):
    contents = files(ONE_QUARTER, {"target_mw": 18, "price_up": 35})
    del contents["afrr_offers.csv"]
    found = computed(contents | sheet_38("Subir;A;Blq. 1;" + ";20;40" * 3))("findings")
    # 18 MW at 5 €/MWh too little, and 3 MW too few at 35, for a quarter of an hour.
    expected = [("afrr_cycle_price", None, 0, D("22.50")), ("afrr_setpoint", "A", 0, D("26.25"))]
    assert found["check_name", "party", "published", "eur"].rows() == expected


@pytest.mark.parametrize(("price", "firm"), [({}, True), ({"PreSubPo": "80.00"}, False)])
def test_an_energy_that_ree_prices_and_rounds_to_zero_may_still_be_worth_cents(computed, price, firm):
    read = computed({"liquicierresrs.xml": closed(EnAcSuTo="0.000", **price)})
    assert (read("coverage").filter(topic="DCSEC", party="A")["doubts"].item() == "as_published") == firm
