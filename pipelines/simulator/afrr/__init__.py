"""The PTR, aFRR energy and real-time penalties: P.O. 7.2 §6 and §9, settled by P.O. 14.4 §7."""

from dataclasses import replace
from datetime import UTC, date
from random import Random
from typing import cast

from pipelines.simulator.afrr import publication
from pipelines.simulator.afrr.closed_loop import generate
from pipelines.simulator.afrr.cycles import FIVE_MINUTES, Quarter
from pipelines.simulator.afrr.inputs import Inputs, Mode, ProviderCycle
from pipelines.simulator.afrr.planted_errors import plant_errors
from pipelines.simulator.afrr.replay import replay
from pipelines.simulator.afrr.results import Results, true_results
from pipelines.simulator.afrr.settlement import ledger, settle
from pipelines.simulator.afrr.user_files import user_files
from pipelines.simulator.market_day import Hidden, MarketDay
from pipelines.simulator.readings import Readings, checked


def simulate_afrr(
    day: date, *, seed: int, errors: bool, hidden: Hidden | None = None, readings: Readings | None = None
) -> MarketDay:
    """Regulate for two hours with four providers, settle by the rules, and publish as the operator saw it.

    With `hidden` parameters of the supervision, the operator gives none of them, and reports every cycle's mode.
    """
    inputs = generate(day, seed=seed)
    if hidden:
        inputs = supervised_with(inputs, hidden)
    settlement = settle(inputs, checked(readings))
    results = true_results(day, inputs, settlement)
    findings = plant_errors(Random(f"afrr errors {seed} {day}"), results) if errors else []
    # The reserve market publishes the requirement. Four providers offer less than it ever is, so its value is moot.
    # The offers are in sheet 38.
    tables = replace(inputs, afrr_provider_cycles=_with_absence(results), reserve_requirements=(), afrr_offers=())
    if hidden:
        tables = replace(tables, parameters=())
    return MarketDay(
        sheets=publication.sheets(results),
        indicators=publication.indicators(results),
        ledger=ledger(settlement, day),
        expected_findings=findings,
        files=user_files(day, tables) | publication.settlement_files(results),
    )


def supervised_with(inputs: Inputs, hidden: Hidden) -> Inputs:
    """These parameters in place of the usual ones, and the mode that they give in each cycle."""
    parameters = [row._replace(value=hidden.get(row.name, row.value)) for row in inputs.parameters]
    inputs = replace(inputs, parameters=parameters)
    modes = {(verdict.time, verdict.provider): verdict.response.mode for verdict in replay(inputs)}
    telemetry = [
        row._replace(mode=cast(Mode, modes[row.time.astimezone(UTC), row.provider])) if row.state == "ON" else row
        for row in inputs.afrr_provider_cycles
    ]
    return replace(inputs, afrr_provider_cycles=telemetry)


def _with_absence(results: Results) -> list[ProviderCycle]:
    """Beyond five minutes from the offers, the operator's mode says that nobody takes part (annex III §4.2)."""
    first, after = (Quarter(results.day, period).start for period in (results.periods[1], results.periods[-1]))
    return [
        row if first - FIVE_MINUTES < row.time <= after + FIVE_MINUTES else row._replace(mode="SIN_PARTICIPACION")
        for row in results.telemetry
    ]
