"""The complete day as files: an I90 for the tertiary result and the aFRR offers, and a user's tables."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from pipelines.simulator.afrr.publication import sheets as afrr_sheets
from pipelines.simulator.afrr.results import true_results
from pipelines.simulator.afrr.user_files import user_files
from pipelines.simulator.complete_day.system import PROVIDERS, RESPONDER, STARTS, System
from pipelines.simulator.publications.i90 import i90_zip
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.settlement.closing import INTERRUPTIBILITY_ACCOUNT
from pipelines.simulator.settlement.entries import SYSTEM_OPERATOR
from pipelines.simulator.tertiary import publication
from pipelines.simulator.tertiary.system_operator import faithful_record

ALWAYS_FOLLOWS = 2

Rows = list[tuple[object, ...]]


def _split(mwh: Decimal) -> tuple[str, Decimal]:
    return "up" if mwh > 0 else "down", abs(mwh)


def input_files(system: System) -> dict[str, bytes]:
    day, trading = system.day, system.trading
    ladders = [
        sheet for sheet in afrr_sheets(true_results(day, system.afrr, system.afrr_entries)) if sheet.number == 38
    ]
    sheets = [*publication.sheets(trading, faithful_record(trading)), *ladders]
    files = {f"I90DIA_{day:%Y%m%d}.zip": i90_zip(day, sheets, "csv")}
    links: Rows = [("unit", unit, day, *party) for unit, party in system.parties.items()]
    links += [("provider", code, day, None, brp, None) for code, brp in PROVIDERS.items()]
    files |= table_file("party_map", day, "kind,code,valid_from,role,brp,provider", links)
    files |= table_file("parameters", day, "name,valid_from,value", [("PTR_OPTION", day, ALWAYS_FOLLOWS)])
    for name, header, rows in _tables(system):
        files |= table_file(name, day, f"day,{header}", [(day, *row) for row in rows])
    return files | user_files(day, replace(system.afrr, afrr_offers=()))


def _tables(system: System) -> Iterator[tuple[str, str, Rows]]:
    units = [(period, unit, row) for (unit, period), row in system.units.items()]
    yield "complete_days", "complete", [(True,)]
    yield "meter_readings", "period,unit,mwh", [(period, unit, row.metered_mwh) for period, unit, row in units]
    changes: Rows = [(period, unit, row.change_mwh) for period, unit, row in units if row.change_mwh]
    yield "program_changes", "period,unit,mwh", changes
    programs: Rows = [
        (period, unit, program, mwh)
        for period, unit, row in units
        for program, mwh in (("PHFC", row.final_mwh), ("PDBF", row.base_mwh), ("PDVP", row.secure_mwh))
    ]
    yield "unit_programs", "period,unit,program,mwh", programs
    assigned: Rows = [
        (period, unit, each.service, *_split(each.mwh), each.price, each.pricing, block)
        for period, unit, row in units
        for block, each in enumerate(row.assigned, 1)
        if each.service != "mFRR"
    ]
    yield "redispatches", "period,unit,service,direction,mwh,price,pricing,block", assigned
    starts: Rows = [(period, *start[:3], *start[4:]) for start in STARTS for period in start.periods]
    yield "start_ups", "period,unit,service,term,eur,performed", starts
    offers: Rows = [
        (*auction, block.provider, block.block, block.mw, block.price)
        for auction, blocks in system.reserve_blocks.items()
        for block in blocks
    ]
    yield "reserve_offers", "period,direction,provider,block,mw,price", offers
    yield "backup_offers", "period,direction,provider,mw", [(*key, mw) for key, mw in system.backup_mw.items()]
    responses: Rows = [(hour, RESPONDER, *row) for hour, row in system.responses.items()]
    yield "demand_response", "period,unit,mw,price,unavailable_mw,failed_share", responses
    exchanges: Rows = [
        (period, row.kind, row.border, *_split(row.mwh), row.price)
        for period, rows in system.exchanges.items()
        for row in rows
    ]
    yield "exchanges", "period,kind,border,direction,mwh,price", exchanges
    yield (
        "other_concepts",
        "period,concept,value,party",
        [
            (*key, eur, INTERRUPTIBILITY_ACCOUNT if key[1] == "interruptibility" else SYSTEM_OPERATOR)
            for key, eur in system.amounts.items()
        ],
    )
    prices: Rows = [(period, name, price) for name, values in system.prices.items() for period, price in values.items()]
    yield "settlement_prices", "period,name,price", prices
    energies: Rows = [
        (period, row.product, *_split(row.mwh), row.price, item)
        for period, rows in system.activations.items()
        for item, row in enumerate(rows)
    ]
    yield "balancing_energies", "period,product,direction,mwh,price,item", energies
