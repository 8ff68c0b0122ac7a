"""The totals and rates that liquicomun gives of closed hours, as REE's file dictionary describes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.clock import PERIODS_PER_HOUR
from pipelines.simulator.publications.settlement_files import hourly_member, liquicomun_member
from pipelines.simulator.rounding import rounded
from pipelines.simulator.settlement.closing import Closing, Consumer, Period
from pipelines.simulator.settlement.costs import cost_of, is_under
from pipelines.simulator.settlement.entries import ZERO, Entry, total, total_eur
from pipelines.simulator.settlement.texts import Text

COST_FILES = {
    "imscrpbf": "SCPVP",
    "imscrtre": "SCRTR",
    "imexdedv": "SALDOLIQ",
    "imeddire": "SALDODIR",
    "scappre": "SCIA",
    "impdcfp": "POWER_FACTOR",
    "imincbal": "OPEINCLEBAL",
    "imeradx": "OPEINSRAD",
}
SECTION_FILES = {
    "imrad": "18.1",
    "imradx": "18.2",
    "impdsv": "12",
    "imitrans": "11.1.1",
    "imitranb": "11.1.2",
    "imacbala": "15.4",
    "imiappre": "23",
    "iimiapsin": "24",
    "imsinter": "25",
}
MEAN_FILES = {"ccbrpbs3": "CFBAN", "ccbrprad3": "CFSRAD"}
YEAR_OF_MEANS = 2025


class CommonFiles:
    """Values by family and period. No real file has shown their signs."""

    def __init__(self, day: date, text: Text) -> None:
        self.day, self.text = day, text
        self.hourly: dict[str, dict[int, Decimal]] = defaultdict(dict)
        self.quarterly: dict[str, dict[int, Decimal]] = defaultdict(dict)

    def add_hour(self, hour: int, periods: Sequence[Period], consumers: Sequence[Consumer], closed: Closing) -> None:
        entries = [entry for period in periods for entry in period.entries]
        values = {family: closed.costs_eur.get(cost, ZERO) for family, cost in COST_FILES.items()}
        for family, section in SECTION_FILES.items():
            values[family] = total_eur(entry for entry in entries if is_under(entry, section))
        values["imdemcad"] = total(closed.costs_eur.values())
        values["enrepscf"] = -total(each.metered_mwh for each in consumers)
        values["prdemcad"] = rounded(self._demand_rate(consumers, closed), 2)
        if len(periods) == PERIODS_PER_HOUR:
            values |= self._add_quarters(hour, periods, self._eur(entries, "CFSRAD") / PERIODS_PER_HOUR)
        for family, value in values.items():
            self.hourly[family][hour] = value

    def _eur(self, entries: Iterable[Entry], cost: str) -> Fraction:
        return Fraction(total_eur(entry for entry in entries if cost_of(self.text, entry) == cost))

    def _demand_rate(self, consumers: Sequence[Consumer], closed: Closing) -> Fraction:
        """What a MWh bears that no restriction ordered (§29.3)."""
        every = Fraction(total(closed.costs_eur.values()))
        restrictions = Fraction(total(closed.costs_eur.get(cost, ZERO) for cost in ("SCPVP", "SCRTR")))
        spared = every if self.text is Text.APRIL_2024 else restrictions
        metered = -Fraction(total(each.metered_mwh for each in consumers))
        ordered = -Fraction(total(each.redispatched_mwh for each in consumers))
        return (every - spared) / metered + spared / (metered - ordered)

    def _add_quarters(self, hour: int, periods: Sequence[Period], power_eur: Fraction) -> dict[str, Decimal]:
        """Returns the hour's means: what BRPs bore of each cost, for each MWh of their imbalance."""
        borne, imbalances = dict.fromkeys(MEAN_FILES.values(), Fraction(0)), Fraction(0)
        for number, period in enumerate(periods, (hour - 1) * PERIODS_PER_HOUR + 1):
            imbalance, demand = total(map(abs, period.imbalances_mwh.values())), abs(period.demand_mwh)
            reserve_eur = self._eur(period.entries, "CFBAN")
            self.quarterly["imresecqh"][number] = rounded(reserve_eur, 2)
            self.quarterly["endvBRPqh"][number], self.quarterly["enrepscqh"][number] = imbalance, demand
            self.quarterly["impdsvqh"][number] = total_eur(each for each in period.entries if is_under(each, "12"))
            share = Fraction(imbalance) / Fraction(imbalance + demand)
            borne["CFBAN"] += reserve_eur * share
            borne["CFSRAD"] += power_eur * share
            imbalances += Fraction(imbalance)
        if self.day.year != YEAR_OF_MEANS or not imbalances:
            return {}
        return {family: rounded(borne[cost] / imbalances, 5) for family, cost in MEAN_FILES.items()}

    def members(self, settlement_round: str = "C2") -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        for family, values in self.hourly.items():
            files |= hourly_member(self.day, family, values, settlement_round)
        for family, values in self.quarterly.items():
            files |= liquicomun_member(self.day, family, values, settlement_round)
        return files
