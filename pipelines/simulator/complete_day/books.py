"""The complete day's ledger: every section of the oracle applied to the drawn system, hour by hour."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import product

from pipelines.simulator.afrr.cycles import Quarter
from pipelines.simulator.afrr.replay import ptr_by_provider
from pipelines.simulator.clock import PERIODS_PER_HOUR, hours_of
from pipelines.simulator.complete_day import units
from pipelines.simulator.complete_day.system import PROVIDERS, QUARTER_HOUR_DAY_AHEAD, RESPONDER, RESPONSES, System
from pipelines.simulator.market_day import Ledger
from pipelines.simulator.reserve.auction import clear
from pipelines.simulator.reserve.settlement import ALLOCATION_CODE
from pipelines.simulator.rounding import rounded
from pipelines.simulator.settlement import (
    closing,
    costs,
    demand_response,
    exchanges,
    imbalance,
    missing_offers,
    non_delivery,
    other_concepts,
    replacement_reserve,
)
from pipelines.simulator.settlement.common_files import CommonFiles
from pipelines.simulator.settlement.entries import SYSTEM_OPERATOR, ZERO, Block, Entry, lump_sum, priced, total
from pipelines.simulator.settlement.imbalance_price import ImbalancePrices, imbalance_prices, system_imbalance_mwh
from pipelines.simulator.settlement.texts import Text

RESTRICTIONS = ("phase_1", "phase_2", "real_time")
# liquicomun's files of the energy of some services, up and down.
QUARTER_ENERGIES = {
    ("enterqhsu", "enterqhba"): ("mFRR",),
    ("enRRqhsu", "enRRqhba"): ("RR", "RR_flow"),
    ("enrttrsu", "enrttrba"): ("real_time",),
}
HOURLY_ENERGIES = {("enerespbf", "enrebpbf"): ("phase_1",), ("enf2spbf", "enf2bpbf"): ("phase_2",)}
RESERVE_FILES = {"up": "resecqhsu", "down": "resecqhba"}


def _energy_mwh(exact: Fraction) -> Decimal:
    """Three decimals (§3.2 a), from the six that the aFRR results are kept in."""
    return rounded(Fraction(rounded(exact, 6)), 3)


class Books:
    def __init__(self, system: System, hours: Collection[int] = ()) -> None:
        """Settle the whole day, or only ``hours``."""
        self.system = system
        self.ledger: Ledger = defaultdict(Decimal)
        self.costs_eur: dict[tuple[int, str], Decimal] = {}
        self.common = CommonFiles(system.day, system.text)
        self._ptr = ptr_by_provider(system.afrr)
        self._open: list[Entry] = []
        for hour, quarters in enumerate(hours_of(system.day), 1):
            if not hours or hour in hours:
                self._settle_hour(hour, quarters)
        self.ledger = dict(self.ledger)

    def _post(self, number: int, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.ledger[number, entry.party, entry.code] += entry.amount_eur
            self._open.append(entry)

    def _mwh(self, unit: str, periods: Iterable[int], *services: str) -> list[Decimal]:
        rows = (row for period in periods for row in self.system.units[unit, period].assigned)
        return [row.mwh for row in rows if row.service in services]

    def _units(self, *roles: str) -> list[str]:
        return [unit for unit, party in self.system.parties.items() if party.role in roles]

    def _metered(self, unit: str, periods: Iterable[int]) -> Decimal:
        return total(self.system.units[unit, period].metered_mwh for period in periods)

    def _settle_hour(self, hour: int, quarters: range) -> None:
        system, hourly = self.system, self.system.text is Text.APRIL_2024
        spans: dict[int, Sequence[int]] = {hour: quarters} if hourly else {quarter: [quarter] for quarter in quarters}
        self._open = []
        self._hourly_entries(hour, quarters)
        periods = []
        for number, span in spans.items():
            for quarter in span:
                self._markets(quarter)
                self._assignments(quarter)
                self._undelivered_balancing(quarter)
            periods.append(self._imbalance_period(number, span))
            self._open = []
        consumers = [
            closing.Consumer(unit, self._metered(unit, quarters), self._restricted_consumption(unit, quarters))
            for unit in self._units("demand")
        ]
        closed = closing.close_hour(
            system.text, periods, consumers, system.amounts.get((hour, "interruptibility"), ZERO)
        )
        for number, entries in zip(spans, closed.brp_entries, strict=True):
            self._post(number, entries)
        self._post(hour, closed.hour_entries)
        self.costs_eur |= {(hour, cost): eur for cost, eur in closed.costs_eur.items()}
        self.costs_eur[hour, "ROUNDING"] = closed.rounding_eur
        self.common.add_hour(hour, periods, consumers, closed)
        for families, phases in HOURLY_ENERGIES.items():
            self._publish(self.common.hourly, families, hour, quarters, phases)
        for quarter, (families, services) in product(quarters, QUARTER_ENERGIES.items()):
            self._publish(self.common.quarterly, families, quarter, [quarter], services)

    def _publish(
        self,
        files: dict[str, dict[int, Decimal]],
        families: Sequence[str],
        number: int,
        span: Sequence[int],
        services: Sequence[str],
    ) -> None:
        rows = (row for unit in self.system.parties for at in span for row in self.system.units[unit, at].assigned)
        energies = [row.mwh for row in rows if row.service in services and row.pricing != "congestion"]
        for family, sign in zip(families, (1, -1), strict=True):
            files[family][number] = total(abs(mwh) for mwh in energies if mwh * sign > 0)

    def _restricted_consumption(self, unit: str, quarters: range) -> Decimal:
        added = {q: total(mwh for mwh in self._mwh(unit, [q], *RESTRICTIONS) if mwh < 0) for q in quarters}
        return total(max(mwh, self._metered(unit, [quarter])) for quarter, mwh in added.items())

    def _hourly_entries(self, hour: int, quarters: range) -> None:
        system, response = self.system, self.system.responses[hour]
        amounts = {concept: eur for (when, concept), eur in system.amounts.items() if when == hour}
        exported = lump_sum("", "", "", amounts.get("security_export", ZERO))
        day_ahead = total(system.prices["PMD"][quarter] for quarter in quarters) / len(quarters)
        entries = [
            *demand_response.power(RESPONDER, response.mw, response.price),
            *other_concepts.security_import(amounts.get("security_import", ZERO)),
            *other_concepts.security_export(exported),
            *other_concepts.exceptional_support(amounts.get("help_given", ZERO), amounts.get("help_received", ZERO)),
            *other_concepts.power_factor(SYSTEM_OPERATOR, amounts.get("power_factor", ZERO), 1),
        ]
        if not any(hour in demand_response.exempt_hours(quarter, quarter) for quarter in RESPONSES):
            factor = demand_response.penalty_factor(response.failed_share, 1)
            entries += demand_response.unavailability(RESPONDER, response.unavailable_mw, response.price, factor)
        if activated := self._mwh(RESPONDER, quarters, "SRAD"):
            hours = Fraction(len(activated), PERIODS_PER_HOUR)
            entries += demand_response.short_activation(RESPONDER, response.mw, total(activated), hours, response.price)
        for unit in system.parties:
            entries += other_concepts.power_reduction(unit, total(self._mwh(unit, quarters, "reduction")), day_ahead)
            if system.day < QUARTER_HOUR_DAY_AHEAD:
                entries += units.phase_1_penalties(system, unit, quarters)
        self._post(hour, entries)

    def _markets(self, period: int) -> None:
        """§6, §7 and §17, from the other markets' oracles."""
        system, entries = self.system, []
        entries += [Entry(e.unit, e.code, "6", e.amount_eur) for e in system.tertiary if e.period == period]
        for (_, when, provider, code), entry in system.afrr_entries.items():
            if when == period:
                entries.append(Entry(provider, code, "7.1" if code.endswith("SEC") else "7.3", entry.amount_eur))
        for _, _, direction, needed_mw in (row for row in system.afrr.reserve_requirements if row.period == period):
            outcome = clear(system.reserve_blocks[period, direction], needed_mw, readings=system.readings)
            price = outcome.price or ZERO
            self.common.quarterly[RESERVE_FILES[direction]][period] = Decimal(sum(outcome.mw_by_provider.values()))
            for provider, whole_mw in outcome.mw_by_provider.items():
                own = (period, direction, provider)
                mw, offered = Decimal(whole_mw), total(row.mw for row in system.afrr.afrr_offers if row[1:4] == own)
                entries += priced(provider, ALLOCATION_CODE[direction], "17.1", mw, price)
                entries += missing_offers.backup(provider, direction, mw, system.backup_mw[own], price)
                offered = missing_offers.standing_mw(offered, system.backup_mw[own], system.readings)
                entries += missing_offers.energy(provider, direction, mw, offered, price)
        self._post(period, entries)

    def _assignments(self, period: int) -> None:
        system, day_ahead = self.system, self.system.prices["PMD"][period]
        flow = [block for unit in system.parties for block in units.offered(system, unit, period, "RR_flow")]
        entries = replacement_reserve.flow_control_overcost(flow, system.prices["PMRR"][period])
        for unit in system.parties:
            entries += units.energy_entries(system, unit, period) + units.real_time_penalties(system, unit, period)
            entries += other_concepts.balearic_change(unit, total(self._mwh(unit, [period], "balearic")), day_ahead)
            if system.day >= QUARTER_HOUR_DAY_AHEAD:
                entries += units.phase_1_penalties(system, unit, [period])
        if mwh := total(self._mwh(RESPONDER, [period], "SRAD")):
            price = demand_response.energy_price(system.tertiary_up_prices(period) or [system.prices["PMRADS"][period]])
            row = system.units[RESPONDER, period]
            entries += demand_response.energy(RESPONDER, mwh, price)
            entries += demand_response.undelivered_energy(RESPONDER, mwh, price, row.metered_mwh, row.final_mwh)
        self._post(period, entries)
        for number, entry in units.start_entries(system, period):
            self._post(number, [entry])

    def _regulation(self, provider: str, period: int) -> imbalance.ProviderPosition:
        """The providers have chosen to follow the PTR in every period."""
        day, entries = self.system.day, self.system.afrr_entries
        up, down = (entries.get((day, period, provider, code)) for code in ("DCSEC", "OPSEC"))
        net = (_energy_mwh(up.mwh) if up else ZERO) - (_energy_mwh(down.mwh) if down else ZERO)
        return imbalance.ProviderPosition(net, _energy_mwh(self._ptr[provider].eptr_mwh(Quarter(day, period))), True)

    def _undelivered_balancing(self, period: int) -> None:
        system, price = self.system, self.system.prices["PMD"][period]
        groups = defaultdict(list)
        for unit, party in system.parties.items():
            row, blocks = system.units[unit, period], units.balancing_blocks(system, unit, period)
            restricted = total(self._mwh(unit, [period], "real_time"))
            position = non_delivery.Unit(row.metered_mwh, row.final_mwh, blocks, row.change_mwh, restricted)
            groups[party.provider or party.brp].append(position)
        for code, members in groups.items():
            if code in PROVIDERS:
                own = self._regulation(code, period)
                terms = (own.afrr_mwh, own.eptr_mwh, own.eptr_mwh)
                self._post(period, non_delivery.of_provider(system.text, code, members, price, *terms))
            else:
                self._post(period, non_delivery.of_brp(code, members, price))

    def _imbalance_period(self, number: int, span: Sequence[int]) -> closing.Period:
        system, day_ahead = self.system, self.system.prices["PMD"][span[0]]
        activations = [row for period in span for row in system.activations[period]]
        prices = imbalance_prices(activations)
        imbalances = {brp: self._imbalance_mwh(brp, span) for brp in {party.brp for party in system.parties.values()}}
        for brp, mwh in imbalances.items():
            self._post(number, imbalance.of_brp(brp, mwh, prices))
        link = {
            unit: total(system.units[unit, period].final_mwh for period in span)
            + total(self._mwh(unit, span, "balearic"))
            for unit in self._units("balearic")
        }
        self._post(
            number, other_concepts.balearic_imbalance(total(self._metered(unit, span) for unit in link), link, prices)
        )
        self._exchanges(number, span, prices)
        reference = costs.restrictions_reference_price(system_imbalance_mwh(activations), prices, day_ahead)
        restricted = total(mwh for unit in system.parties for mwh in self._mwh(unit, span, "real_time"))
        support = total(row.mwh for period in span for row in system.exchanges[period] if row.kind == "support")
        return closing.Period(
            list(self._open),
            imbalances,
            total(self._metered(unit, span) for unit in self._units("demand")),
            costs.real_time_overcost(self._open, restricted, reference),
            costs.support_overcost(self._open, support, day_ahead),
        )

    def _imbalance_mwh(self, brp: str, span: Sequence[int]) -> Decimal:
        system = self.system
        positions = [
            imbalance.UnitPosition(
                *system.units[unit, period][:3],
                total(self._mwh(unit, [period], "RR", "RR_flow", "mFRR", "SRAD")),
                total(self._mwh(unit, [period], "real_time")),
            )
            for unit in self._units("sale", "purchase", "demand")
            if system.parties[unit].brp == brp
            for period in span
        ]
        providers = [
            self._regulation(code, period) for code, owner in PROVIDERS.items() if owner == brp for period in span
        ]
        return imbalance.imbalance_mwh(positions, providers)

    def _exchanges(self, number: int, span: Sequence[int], prices: ImbalancePrices) -> None:
        system, entries = self.system, []
        flows: dict[tuple[str, str], list[Block]] = defaultdict(list)
        for period in span:
            marginal = {"RR": system.prices["PMRR"][period], "IN": system.prices["PIN"][period]}
            synchronous = []
            for kind, border, mwh, price in system.exchanges[period]:
                price = marginal.get(kind, price or ZERO)
                flows[kind, "" if kind in ("IN", "border") else border].append(Block(mwh, price))
                if kind == "support":
                    self._post(period, other_concepts.support_with_price(mwh, price))
                elif kind == "returned":
                    self._post(period, other_concepts.support_in_kind(mwh, system.prices["PMD"][period]))
                elif kind in ("frequency", "unintended"):
                    synchronous.append(
                        imbalance.BorderFlow(mwh, ZERO, mwh if kind == "frequency" else ZERO, ZERO, price)
                    )
            self._post(period, imbalance.france_and_portugal(synchronous))
        for (kind, _), blocks in flows.items():
            energies = [block.mwh for block in blocks]
            each_way = total(mwh for mwh in energies if mwh > 0), total(mwh for mwh in energies if mwh < 0)
            if kind in ("RR", "mFRR", "aFRR"):
                entries += exchanges.standard_product(blocks)
            elif kind == "IN":
                entries += exchanges.netting(blocks)
            elif kind == "border":
                entries += imbalance.morocco_and_andorra(energies, prices)
            elif kind == "coordinated":
                entries += imbalance.coordinated_actions(energies, prices)
            elif kind in ("mismatch", "incident"):
                rule = imbalance.programme_mismatch if kind == "mismatch" else imbalance.platform_incident
                entries += [entry for mwh in each_way for entry in rule(mwh, prices)]
        self._post(number, entries)
