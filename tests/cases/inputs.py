"""Small inputs for the cases, as file contents by name. Every figure is invented."""

from datetime import date, datetime, timedelta

from tests import samples

PARTICIPANT = "00XCASES-------0"
QUARTERS = range(1, 97)
CYCLES = 225
SUPERVISION = {"PTROL": 1, "BTOLMAX": 4, "BTOLMIN": 2, "T_AT": 40, "K2": 6, "K": 3, "ATmin": 3, "T2": 20}


def table(name, header, *rows, day=None):
    """A user's table. With `day`, every row starts with it."""
    lines = [header, *rows] if day is None else [f"day,{header}", *(f"{day},{row}" for row in rows)]
    return {f"{name}_{day}.csv" if day else f"{name}.csv": "\n".join(lines) + "\n"}


def parameters(*rows, supervision=False):
    """Each row is `name,value,party`."""
    common = [f"{name},{value}," for name, value in SUPERVISION.items()] * supervision
    return table("parameters", "valid_from,name,value,party", *(f"2015-01-01,{row}" for row in (*common, *rows)))


def complete(day):
    return table("complete_days", "complete", "true", day=day)


def indicators(day, values, minutes=15):
    """By indicator, its values from midnight on."""
    return {f"{number}_{day}.json": samples.indicator(number, day, each, minutes) for number, each in values.items()}


def sheet(number, day, unit, keys, rows, *, hourly=False):
    """A whole I90 sheet. `rows` gives each row's values by period, under its key cells."""
    labels = [f"{hour:02}-{hour + 1:02}" for hour in range(24)] if hourly else [str(period) for period in QUARTERS]
    margin = ";" * (keys.count(";") + 1)
    lines = [
        f"{margin}Indicadores" + f";{unit}" * (len(labels) + 1),
        f"{margin}Dia;{day}" + ";" * len(labels),
        f"{keys};{'Hora' if hourly else 'Cuarto de Hora del dia'};Total;{';'.join(labels)}",
    ]
    for key, values in rows.items():
        cells = ";".join(str(values.get(period, "")) for period in range(1, len(labels) + 1))
        lines.append(f"{key};;{sum(values.values())};{cells}")
    return {f"I90DIA{number:02}_{day.replace('-', '')}.csv": "\n".join(lines) + "\n"}


def reserve_sheet(number, day, mw):
    """Sheet 05 or 28: upward MW by provider and period."""
    rows = {f"Subir;{provider};6": values for provider, values in mw.items()}
    return sheet(number, day, "MW", "Sentido;Participante del Mercado;Tipo Oferta", rows)


def tertiary_sheet(day, mwh, unit="MWh"):
    """Sheet 07: scheduled upward energy by unit and period."""
    rows = {f"TERPRO;Subir;{code};1": values for code, values in mwh.items()}
    return sheet(7, day, unit, "Redespacho;Sentido;Unidad de Programación;Tipo Oferta", rows)


def tertiary_price_sheet(day, prices, direction="No aplica"):
    unit = "Precio Marginal Cuartohorario €/MWh"
    return sheet(30, day, unit, "Redespacho;Sentido;Tipo QH", {f"TERPRO;{direction}; ": prices})


def ladder_sheet(number, day, periods, blocks):
    """Sheet 13 or 38: one upward block, `(provider, mw, price)`, for each provider in all those periods."""
    keys, blank, unit = (";Divisibilidad", ";Divisible", "€/MW") if number == 13 else ("", "", "€/MWh")
    margin, stamp = ";" * (3 + bool(keys)), f"{date.fromisoformat(day):%d/%m/%Y}"
    lines = [
        f"{margin}Dia" + f";{stamp}" * 2 * len(periods),
        f"{margin}Cuarto de Hora del dia" + "".join(f";{period};{period}" for period in periods),
        f"Sentido;Participante del Mercado;Bloque{keys};Indicadores" + f";MW;{unit}" * len(periods),
        *(f"Subir;{code};Blq. 1{blank};" + f";{mw},0;{price},00" * len(periods) for code, mw, price in blocks),
    ]
    return {f"I90DIA{number}_{day.replace('-', '')}.csv": "\n".join(lines) + "\n"}


def settled_afrr(day, provider, energies):
    """liquicierresrs of a winter's day: upward `(mwh, price)` by period."""
    points = {
        period: f'<EnAcSuTo v="{mwh:.3f}"/><EnAcBaTo v="0.000"/><PreSubPo v="{price:.2f}"/>'
        for period, (mwh, price) in energies.items()
    }
    span = f"{date.fromisoformat(day) - timedelta(days=1)}T23:00Z", f"{day}T23:00Z"
    return {"liquicierresrs.xml": samples.time_series("LiquiCierreSRS", *span, [(f'<BSP v="{provider}"/>', points)])}


def statement(day, *lines, settlement_round="C2", hourly=False):
    """Each line is `(period, party, code, euros)`, with money received positive."""
    family, rows = "reganecu" if hourly else "reganecuQH", []
    for period, party, code, euros in lines:
        start = datetime.fromisoformat(day) + timedelta(minutes=(60 if hourly else 15) * (period - 1))
        stamp = f"{start:%d/%m/%Y}" if hourly else f"{start:%d/%m/%Y %H:%M:%S}"
        sign = -1 if euros < 0 else 1
        fields = {1: stamp, 2: start.hour + 1, 3: party, 8: f"{abs(euros):.2f}", 15: sign, 17: PARTICIPANT, 20: code}
        rows.append("".join(f"{fields.get(position, '')};" for position in range(1, 25)))
    name = f"{settlement_round}_{family}_{day.replace('-', '')}_{PARTICIPANT}"
    return {name: samples.settlement_file(family, rows)}


def cycles(day, periods):
    """Each cycle's period and closing time."""
    midnight = datetime.fromisoformat(day)
    return [
        (period, midnight + timedelta(seconds=4 * ((period - 1) * CYCLES + cycle)))
        for period in periods
        for cycle in range(1, CYCLES + 1)
    ]


def telemetry(name, day, periods, header, *rows):
    """A table of cycles. Each row is the cells after `time`, or a function that gives them by period and time."""
    stamps = cycles(day, periods)
    lines = (f"{time},{row(period, time) if callable(row) else row}" for row in rows for period, time in stamps)
    return table(name, f"time,{header}", *lines)


def energy_offers(day, periods, *blocks):
    """Upward aFRR offers in all those periods. Each block is `provider,mw,price`."""
    rows = (f"{period},up,1,{block}" for period in periods for block in blocks)
    return table("afrr_offers", "period,direction,block,provider,mw,price", *rows, day=day)


def reserve_needs(day, periods, up, down=None):
    sizes = {"up": up} | ({} if down is None else {"down": down})
    rows = (f"{period},{direction},{mw}" for period in periods for direction, mw in sizes.items())
    return table("reserve_requirements", "period,direction,mw", *rows, day=day)


def prices(day, **by_name):
    """`settlement_prices`, the same all day."""
    rows = (f"{period},{name},{price}" for name, price in by_name.items() for period in QUARTERS)
    return table("settlement_prices", "period,name,price", *rows, day=day)


def balance(day, metered, *assigned, programme=20, units=("GEN",), role="sale", silent_on=()):
    """All that each unit's BRP, `B` + its code, needs for an imbalance but the prices.

    A unit meets its programme except where `metered` gives `(unit, period)` a reading. Each of `assigned` is
    `period,unit,service,direction,mwh,price`. Every other service is declared as nothing, unless it is in `silent_on`.
    """
    named = {tuple(row.split(",")[1:3]) for row in assigned}
    services = [service for service in ("RR", "mFRR", "real_time", "phase_1") if service not in silent_on]
    nothing = [f"1,{unit},{service},up,0," for unit in units for service in services if (unit, service) not in named]
    grid = [(unit, period) for unit in units for period in QUARTERS]
    readings = (f"{unit},{period},{metered.get((unit, period), programme)}" for unit, period in grid)
    return (
        table("party_map", "kind,code,valid_from,brp,role", *(f"unit,{u},2015-01-01,B{u},{role}" for u in units))
        | table("meter_readings", "unit,period,mwh", *readings, day=day)
        | table("unit_programs", "unit,period,mwh", *(f"{unit},{period},{programme}" for unit, period in grid), day=day)
        | table("program_changes", "period,unit,mwh", *(f"1,{unit},0" for unit in units), day=day)
        | table("redispatches", "period,unit,service,direction,mwh,price", *assigned, *nothing, day=day)
    )


def providers_balance(day, metered, *programme):
    """`balance` for a unit of the aFRR provider P, which always follows its PTR and delivers no aFRR energy.

    Each step of `programme` is `time,mw`.
    """
    links = ("unit,GEN,2015-01-01,P,BGEN,sale", "provider,P,2015-01-01,,BGEN,")
    return (
        balance(day, metered)
        | table("party_map", "kind,code,valid_from,provider,brp,role", *links)
        | table("provider_programs", "provider,category,time,mw", *(f"P,PBA,{step}" for step in programme))
        | settled_afrr(day, "P", dict.fromkeys(QUARTERS, (0, 0)))
        | parameters("PTR_OPTION,2,P")
        | prices(day, PMD=50, PDESVS=70, PDESVB=70)
    )


def without(files, *tables):
    return {name: content for name, content in files.items() if not name.startswith(tables)}
