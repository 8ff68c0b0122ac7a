"""The master regulator's work done again from the inputs, one provider and one cycle at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from pipelines.simulator.afrr import charges, supervision
from pipelines.simulator.afrr.activation import MeritOrder
from pipelines.simulator.afrr.charges import Charge, Response, Signal
from pipelines.simulator.afrr.cycles import CYCLE, FIVE_MINUTES, Quarter, quarter_of
from pipelines.simulator.afrr.exact import ZERO
from pipelines.simulator.afrr.inputs import Inputs, Mode, Offer, Program, ProviderCycle, State
from pipelines.simulator.afrr.ptr import Ptr
from pipelines.simulator.market_day import DIRECTIONS, Direction


class Verdict(NamedTuple):
    """Everything worked out for one provider in one cycle."""

    time: datetime
    quarter: Quarter
    provider: str
    ptr_mw: Decimal
    setpoint_mw: Decimal
    signal: Signal
    response: Response
    filtered_error_mw: Decimal
    charges: list[Charge]


class _Surroundings(NamedTuple):
    """The quarters of a cycle and of those five minutes before and after it."""

    earlier: Quarter
    quarter: Quarter
    later: Quarter


@dataclass
class _Memory:
    """What a provider carries from cycle to cycle, across midnight too. It starts at rest."""

    time: datetime | None = None
    setpoint_mw: Decimal = ZERO
    expected_mw: Decimal = ZERO
    watch: supervision.ErrorWatch = field(default_factory=supervision.ErrorWatch)
    last_activation: dict[Direction, tuple[datetime, Quarter]] = field(default_factory=dict)


def replay(inputs: Inputs) -> Iterator[Verdict]:
    """A verdict per row of telemetry, by time and provider. Gaps, repeats and missing inputs raise ValueError."""
    return _Replay(inputs).verdicts()


def ptr_by_provider(inputs: Inputs) -> dict[str, Ptr]:
    programs: dict[str, list[Program]] = defaultdict(list)
    for row in inputs.provider_programs:
        programs[row.provider].append(row)
    return {provider: Ptr(rows) for provider, rows in programs.items()}


def merit_orders(inputs: Inputs) -> dict[Quarter, MeritOrder]:
    """A quarter without offers gives an empty merit order."""
    offers: dict[Quarter, list[Offer]] = defaultdict(list)
    for offer in inputs.afrr_offers:
        offers[Quarter(offer.day, offer.period)].append(offer)
    return defaultdict(lambda: MeritOrder(()), {quarter: MeritOrder(rows) for quarter, rows in offers.items()})


class _Replay:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.ptrs = ptr_by_provider(inputs)
        self.offers = merit_orders(inputs)
        self.requirements_mw = {(Quarter(r.day, r.period), r.direction): r.mw for r in inputs.reserve_requirements}
        self.memories: dict[str, _Memory] = defaultdict(_Memory)
        self.parameters_on = cache(inputs.parameters_on)
        self.threshold_mw = cache(self._threshold_mw)

    def verdicts(self) -> Iterator[Verdict]:
        system = {cycle.time.astimezone(UTC): cycle for cycle in self.inputs.afrr_system_cycles}
        telemetry: dict[datetime, list[ProviderCycle]] = defaultdict(list)
        for row in self.inputs.afrr_provider_cycles:
            telemetry[row.time.astimezone(UTC)].append(row)
        for time, rows in sorted(telemetry.items()):
            if time not in system:
                raise ValueError(f"afrr_system_cycles has no row for {time}.")
            cycle = system[time]
            around = _Surroundings(quarter_of(time - FIVE_MINUTES), quarter_of(time), quarter_of(time + FIVE_MINUTES))
            unavailable = {row.provider for row in rows if row.state != "ON"}
            setpoints_mw, prices = self.offers[around.quarter].activate(cycle.target_mw, unavailable)
            given_prices = zip(DIRECTIONS, (cycle.price_up, cycle.price_down), strict=True)
            signal = Signal(cycle.target_mw, prices | {way: price for way, price in given_prices if price is not None})
            for row in sorted(rows, key=lambda row: row.provider):
                setpoint_mw = setpoints_mw.get(row.provider, ZERO) if row.setpoint_mw is None else row.setpoint_mw
                yield self._verdict(time, around, row, setpoint_mw, signal)

    def _verdict(
        self, time: datetime, around: _Surroundings, row: ProviderCycle, setpoint_mw: Decimal, signal: Signal
    ) -> Verdict:
        memory = self.memories[row.provider]
        if memory.time not in (None, time - CYCLE):
            raise ValueError(f"{row.provider} has a gap or a repeated cycle at {time}.")
        # The operator chooses which PTR it measures against, and tells the provider (annex III §8.2).
        ptr_mw = self.ptrs[row.provider].mw(time) if row.ptr_mw is None and row.provider in self.ptrs else row.ptr_mw
        if ptr_mw is None:
            raise ValueError(f"{row.provider} has neither programmes nor ptr_mw at {time}.")

        # The desired power is the set-point of the cycle before (annex III §8.3).
        desired_mw = memory.setpoint_mw
        memory.expected_mw = supervision.filtered_mw(desired_mw, memory.expected_mw, supervision.RESPONSE_SECONDS)
        mode = self._mode(around, row, ptr_mw, memory)
        regulating = row.state == "ON" and mode != "SIN_PARTICIPACION"
        response = Response(mode, row.output_mw - ptr_mw if regulating else ZERO, desired_mw, memory.expected_mw)

        memory.time, memory.setpoint_mw = time, setpoint_mw
        asked: Direction = "up" if setpoint_mw > 0 else "down"
        if setpoint_mw and self.offers[around.quarter].blocks(row.provider, asked):
            memory.last_activation[asked] = (time, around.quarter)
        due = [
            *self._energy(time, around.quarter, row.provider, response, signal),
            *charges.penalties(row, response, signal, self.offers[around.quarter]),
        ]
        error_mw = memory.watch.filtered_error_mw
        return Verdict(time, around.quarter, row.provider, ptr_mw, setpoint_mw, signal, response, error_mw, due)

    def _mode(self, around: _Surroundings, row: ProviderCycle, ptr_mw: Decimal, memory: _Memory) -> Mode | State:
        """Annex III §4.2. A given mode stands in for missing parameters; INACTIVO can only be given."""
        if row.state != "ON":
            memory.watch.clear()
            return row.state
        if not any(self.offers[quarter].has_offers(row.provider) for quarter in around):
            memory.watch.clear()
            return row.mode or "SIN_PARTICIPACION"
        parameters = self.parameters_on(around.quarter.day)
        if missing := supervision.SUPERVISION_PARAMETERS.difference(parameters):
            if row.mode is None:
                raise ValueError(f"{row.provider} has no mode at {row.time}; give {', '.join(sorted(missing))}.")
            return row.mode
        btol_mw = supervision.tolerance_mw(ptr_mw, parameters)
        error_mw = supervision.tracking_error_mw(
            row.output_mw - ptr_mw, memory.setpoint_mw, memory.expected_mw, btol_mw
        )
        # The quarter before keeps its threshold for five minutes, if it was higher (§8.6).
        at_mw = max(self.threshold_mw(around.earlier, row.provider), self.threshold_mw(around.quarter, row.provider))
        computed = memory.watch.mode(error_mw, at_mw, parameters)
        return row.mode if row.mode == "INACTIVO" else computed

    def _threshold_mw(self, quarter: Quarter, provider: str) -> Decimal:
        offers, allocation_mw = self.offers[quarter], ZERO
        for direction in DIRECTIONS:
            if offers.blocks(provider, direction):
                requirement_mw = self.requirements_mw.get((quarter, direction))
                if requirement_mw is None:
                    raise ValueError(f"The threshold needs the {direction} reserve requirement of {quarter}.")
                allocation_mw += offers.expected_allocation_mw(provider, direction, requirement_mw)
        parameters = self.parameters_on(quarter.day)
        # On the eve of the parameters' first day there is no threshold to carry over.
        return supervision.threshold_mw(allocation_mw, parameters) if {"K2", "ATmin"} <= parameters.keys() else ZERO

    def _energy(
        self, time: datetime, quarter: Quarter, provider: str, response: Response, signal: Signal
    ) -> Iterator[Charge]:
        """For five minutes after an activation, that period's offer counts; otherwise this period's, if any (§9.2)."""
        mw = charges.accepted_mw(response, signal.target_mw)
        direction: Direction = "up" if mw > 0 else "down"
        activated_at, activated_in = self.memories[provider].last_activation.get(direction, (time, quarter))
        offer_quarter = activated_in if time - activated_at <= FIVE_MINUTES else quarter
        blocks = self.offers[offer_quarter].blocks(provider, direction)
        return charges.energy_charges(abs(mw), blocks, signal.prices[direction])
