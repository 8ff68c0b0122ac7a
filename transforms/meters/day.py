"""A day's readings in one settlement round, for the units whose reading at busbars was not loaded."""

from calendar import monthrange
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from transforms.evidence import (
    DOUBTS,
    Doubt,
    Results,
    all_doubts,
    doubts,
    handed_on,
    has,
    is_known,
    of_round,
    without,
)
from transforms.exact import WIDE, product, rounded
from transforms.market_time import period_count
from transforms.meters import provisional
from transforms.meters.boundary import KEY, at_busbars, with_hours_rounded
from transforms.meters.months import Month, below_programme
from transforms.meters.telemetry import integrated
from transforms.meters.terms import TARIFF, forecast_coefficients, real_coefficients, side_by_side
from transforms.rulebook import DayRules
from transforms.settlement.terms import divided_hour, doubts_of, energy_decimals, total

FIRST, SECOND, INTERMEDIATE = "1", "2", "3"
_EARLY_TYPES = (1, 2, 3)
_SECTIONS = {
    "summed": ("14.4", "annex II.a"),
    "unread": ("14.4", "annex II.a"),
    "raised": ("14.4", "annex II.b"),
    "provisional": ("14.4", "annex II.c"),
    "exported": ("14.4", "annex II.e"),
    "telemetry": ("14.4", "annex III"),
    "programme": ("14.1", "§6.2"),
}
_TERMS = ("boundary_mwh", "losses_mwh", "programme_mwh", "balance_mwh", "unbought_mwh", "early_mwh", "mwh")
_READINGS = pl.Schema(
    {"period": pl.Int32(), **dict.fromkeys(("unit", "method", "doubts"), pl.String()), **dict.fromkeys(_TERMS, WIDE)}
)
_UNIT, _MWH, _MBC, _METHOD = pl.col("unit"), pl.col("mwh"), pl.col("MBC"), pl.col("method")
_DEMAND, _OF_MBC = pl.col("role").eq_missing("demand"), doubts_of("MBC")
_POSITION = pl.col("PHFC") + pl.col("IT")
_PHL = _POSITION + pl.col("TGS") + pl.col("TGB") + pl.col("ERADS") + pl.col("RTR")


def _among(rows: pl.DataFrame) -> pl.Expr:
    return _UNIT.is_in(rows["unit"].unique().implode())


def _together(*parts: pl.DataFrame) -> pl.DataFrame:
    typed = (part.select(pl.col(n).cast(t) for n, t in _READINGS.items() if n in part) for part in parts)
    return pl.concat([_READINGS.to_frame(), *typed], how="diagonal")


@dataclass(frozen=True)
class Meters:
    """From `boundary_meters` on, each has the columns of the table of its name, with the rows of every round."""

    round: str | None
    rules: DayRules
    declared: bool
    units: pl.DataFrame
    demand_units: pl.DataFrame
    """unit and brp of the user's demand units that have a programme."""
    terms: pl.DataFrame
    """From `system_terms`."""
    other_days: Callable[[Sequence[date]], pl.DataFrame]
    """Their demand_days."""
    boundary_meters: pl.DataFrame
    meter_readings: pl.DataFrame
    early_shares: pl.DataFrame
    demand_months: pl.DataFrame
    unit_cycles: pl.DataFrame

    @property
    def _number(self) -> str | None:
        """An advance has the rules of its close. With no round named, SALDOENE without meters shows an initial one."""
        if self.round:
            return self.round[1:]
        return SECOND if self._has_balance and self._points(None).filter(_DEMAND).is_empty() else None

    @property
    def _initial(self) -> bool:
        return self._number in (FIRST, SECOND)

    @property
    def _has_balance(self) -> bool:
        return "SALDOENE" in self.terms["name"]

    @property
    def by_round(self) -> bool:
        """Whether the readings that are worked out belong to one round."""
        return self.round is not None and (self._has_balance or self.boundary_meters.height > 0)

    def _points(self, name: str | None) -> pl.DataFrame:
        rows = of_round(self.boundary_meters, name, "unit").with_columns(TARIFF)
        return rows.join(self.units.select("unit", "role"), on="unit", how="left")

    @cached_property
    def _given(self) -> pl.DataFrame:
        """A reading of another round gives way to one that can be worked out for this."""
        points = self._points(self.round).filter(DOUBTS.is_null(), ~_DEMAND | (not self._initial))
        replaced = _among(points) | (_among(self.demand_units) & (self._initial and self._has_balance))
        return of_round(self.meter_readings, self.round, "unit").filter(DOUBTS.is_null() | ~replaced)

    def readings(self) -> pl.DataFrame:
        """Those that were loaded, and an empty one for each other unit that is read here."""
        named = pl.concat(rows.select("unit") for rows in (self.boundary_meters, self.unit_cycles, self.demand_units))
        empty = named.unique().filter(~_among(self._given)).with_columns(period=pl.lit(1, pl.Int32))
        return pl.concat([self._given, empty], how="diagonal")

    @cached_property
    def _real(self) -> pl.DataFrame:
        points = self._points(self.round).filter(_DEMAND)
        whole = self.declared and self.demand_units.filter(~_among(points)).is_empty()
        intermediate = self._number == INTERMEDIATE
        return real_coefficients(self.terms, points if whole else None, self.rules, intermediate=intermediate)

    def _raised(self, points: pl.DataFrame, *, forecast: bool = False) -> pl.DataFrame:
        if points.is_empty():
            return _together()
        losses = forecast_coefficients(self.terms, self._real) if forecast else self._real
        return at_busbars(points, losses, self.terms.filter(name="CPER"))

    def read(self, positions: pl.DataFrame, results: Results) -> pl.DataFrame:
        """`positions` with the readings that are worked out, and each one's `method`."""
        positions = positions.with_columns(PHL=_PHL)
        demand = positions.filter(_DEMAND, pl.col("brp").is_in(self.demand_units["brp"].unique().implode()))
        points = self._points(self.round)
        unused = points.filter(_among(self._given))
        results.note((unused.height, Doubt.READINGS_WIN(set(unused["unit"]))))
        results.note(
            (self._initial and points.filter(_DEMAND, ~_among(self.early_shares)).height, Doubt.METERS_NOT_DUE)
        )
        points = points.filter(~_among(self._given), ~_DEMAND | (not self._initial))
        rows = _together(self._unread_as_programme(self._raised(points), positions))
        rows = with_hours_rounded(rows, self.rules) if rows.height else rows
        if demand.height:
            sums = self._sums(demand)
            results.write("demand_days", sums)
            if self._initial:
                rows = _together(rows, self._provisional(demand, positions, rows, sums, results))
            elif self._number == INTERMEDIATE:
                rows = self._intermediate(rows, demand, sums)
        if rows.is_empty():
            return positions.with_columns(method=pl.lit(None, pl.String))
        # The 90 % rule is judged by BRP.
        unjudged = (_METHOD == "raised") & ~_among(demand) & (self._number == INTERMEDIATE)
        rows = rows.with_columns(doubts(DOUBTS, (unjudged, Doubt.NO_BRP)))
        self._report(rows, energy_decimals(self.rules), results)
        return self._with(positions, rows)

    @staticmethod
    def _unread_as_programme(rows: pl.DataFrame, positions: pl.DataFrame) -> pl.DataFrame:
        """Annex II.a: with no reading, production is nothing, and pumping or storage its programme."""
        rows = rows.join(positions.select(*KEY, "role", "PHL"), on=KEY, how="left")
        unread, role = _METHOD == "unread", pl.col("role")
        return rows.with_columns(
            doubts(DOUBTS, (unread & role.is_null(), Doubt.NO_ROLE)),
            mwh=pl.when(unread & role.ne_missing("sale")).then(product(pl.col("PHL"))).otherwise(_MWH),
        )

    def _with(self, positions: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """A row with no method only doubts the reading that was loaded."""
        mwh = rounded(pl.when(is_known()).then(_MWH), energy_decimals(self.rules))
        worked_out = rows.select(*KEY, "method", worked_out=mwh, added=DOUBTS)
        return (
            positions.join(worked_out, on=KEY, how="left")
            .with_columns(
                doubts(DOUBTS, pl.col("added")),
                doubts(pl.col(_OF_MBC), pl.col("added")).alias(_OF_MBC),
                MBC=pl.when(_METHOD.is_null()).then(_MBC).otherwise("worked_out"),
            )
            .with_columns(divided=divided_hour(self.rules))
            .drop("worked_out", "added")
        )

    def _report(self, rows: pl.DataFrame, decimals: int, results: Results) -> None:
        results.note(*rows["doubts"].drop_nulls().unique())
        cited = {method: self.rules.cite(*section) for method, section in _SECTIONS.items()}
        known = rows.filter(is_known()).drop_nulls(("method", "mwh")).join(self.units, on="unit", how="left")
        terms = (rounded(pl.col(_TERMS[:-1]), 6), rounded(_MWH, decimals))
        results.write("busbar_readings", known.with_columns(*terms, rule=_METHOD.replace(cited)))

    @cached_property
    def _early_points(self) -> pl.DataFrame:
        return self._points(f"C{SECOND}").filter(_among(self.early_shares), pl.col("point_type").is_in(_EARLY_TYPES))

    def _sums(self, demand: pl.DataFrame) -> pl.DataFrame:
        """The day's demand_days. They are the same whichever round is being settled."""
        name = f"C{INTERMEDIATE}"
        given = of_round(self.meter_readings, name, "unit").with_columns(doubts(DOUBTS, Doubt.NO_FORECAST_LOSSES))
        raised = self._raised(self._points(name).filter(_DEMAND), forecast=True)
        metered = _together(raised, given).sort(has(Doubt.OTHER_ROUND), maintain_order=True).unique(KEY, keep="first")
        counted = ~pl.col("unread")
        early = self._early_points.group_by(KEY).agg(
            early_metered_mwh=_MWH.filter(counted).sum(), values_received=counted.sum(), values_expected=pl.len()
        )
        asked, of_early = _among(self.early_shares), early.drop(KEY).columns
        of_meters = doubts((has(Doubt.NO_FORECAST_LOSSES, within=pl.col("of_meters")), Doubt.NO_FORECAST_LOSSES))
        rows = (
            demand.join(metered.select(*KEY, metered_mwh=_MWH, of_meters=DOUBTS), on=KEY, how="left")
            .join(early, on=KEY, how="left")
            .join(self.early_shares.select(*KEY, "share"), on=KEY, how="left")
            .with_columns(early_programme_mwh=product(pl.col("PHL"), pl.col("share")))
            .with_columns(
                doubts(handed_on(without(Doubt.OTHER_ROUND)), of_meters),
                pl.when(asked).then(pl.col("early_programme_mwh", *of_early)).otherwise(0),
                programme_mwh="PHL",
                position_mwh=_POSITION,
                metered_mwh=pl.when(~has(Doubt.OTHER_ROUND, within=pl.col("of_meters"))).then("metered_mwh"),
            )
        )
        names = ("programme_mwh", "position_mwh", "metered_mwh", "early_programme_mwh", *of_early)
        sums = rows.group_by("brp").agg(*total(*names), all_doubts())
        return sums.with_columns(rounded(pl.col("^.*_mwh$"), 6))

    def _days(self) -> list[date]:
        day = self.rules.day
        return [day.replace(day=number + 1) for number in range(monthrange(day.year, day.month)[1])]

    def _months(self, sums: pl.DataFrame) -> dict[str, Month]:
        day, every, fortnight = self.rules.day, self._days(), int(self.rules.value("FIRST_ROUND_DAYS"))
        days = every[:fortnight] if self._number == FIRST and day.day <= fortnight else every
        held = [*sums.to_dicts(), *self.other_days([other for other in days if other != day]).to_dicts()]
        rows = self.demand_months.filter(pl.col("month").dt.month_start() == every[0])
        given: dict[str, dict[str, object]] = {brp: {} for brp in sums["brp"]}
        for row in rows.sort(pl.col("round").eq_missing(self.round), "round").to_dicts():
            if row["brp"] in given and (row["round"] is None or row["round"][1:] == self._number):
                # Sums that name no round are the whole month's.
                names = list(row) if row["round"] or days == every else ["emma_mwh"]
                given[row["brp"]] |= {name: row[name] for name in names if row[name] is not None}
        return {
            brp: Month(own, [row for row in held if row["brp"] == brp], len(days), len(every))
            for brp, own in given.items()
        }

    def _provisional(
        self, demand: pl.DataFrame, positions: pl.DataFrame, summed: pl.DataFrame, sums: pl.DataFrame, results: Results
    ) -> pl.DataFrame:
        """`summed` is the readings that were worked out for the other units."""
        loaded = self._given.filter(_among(demand))
        unstated = loaded.filter(pl.col("round").is_null())
        results.note((unstated.height and not self.declared, Doubt.DEMAND_AS_LOADED(set(unstated["unit"]))))
        if not self._has_balance and demand.filter(~_among(loaded)).is_empty():
            return _together()
        shares = self.early_shares.select(*KEY, "share").filter(self._number == SECOND)
        metered = self._raised(self._early_points, forecast=True).with_columns(without(Doubt.UNREAD_DEMAND))
        periods = sum(period_count(day, self.rules.period_minutes) for day in self._days())
        early = shares.join(metered, on=KEY, how="left")
        own = provisional.own_terms(demand, early, self._months(sums), periods, self.rules)
        system = side_by_side(self.terms, ("SALDOENE", "PHL"), self.rules)
        if self.declared and not self._has_balance and loaded.is_empty():
            system = provisional.system_balance(own, self._with(positions, summed).filter(~_DEMAND))
        rows = provisional.provisional(own, system, energy_decimals(self.rules))
        contradicted = rows.join(unstated.select(*KEY, loaded=_MWH), on=KEY).filter(pl.col("loaded") != _MWH)
        return _together(rows.filter(~_among(loaded)), contradicted.select(*KEY, doubts(Doubt.NOT_PROVISIONAL)))

    def _intermediate(self, rows: pl.DataFrame, demand: pl.DataFrame, sums: pl.DataFrame) -> pl.DataFrame:
        """§6.2. A loaded reading is taken to be the settled one until the month's figures speak against it."""
        for brp, month in self._months(sums).items():
            own = demand.filter(brp=brp)
            below, codes = below_programme(month, self.rules)
            why, raised = " ".join(sorted(codes)) or None, _among(own)
            if below and month.knows("metered_mwh"):
                programme = own.select(*KEY, doubts(why), method=pl.lit("programme"), programme_mwh="PHL", mwh="PHL")
                rows = _together(rows.filter(~raised), programme)
            else:
                rows = rows.with_columns(doubts(DOUBTS, (raised, why)))
        return rows

    def delivered(self, positions: pl.DataFrame, results: Results) -> pl.DataFrame:
        """The result of `read` as delivery is judged: annex III stands in for a quarter-hour's own reading."""
        unmetered = _METHOD.is_in(("provisional", "programme")).fill_null(False)
        positions = positions.with_columns(doubts(DOUBTS, (unmetered, Doubt.NOT_METERED)))
        if self.unit_cycles["output_mw"].count() == 0:
            return positions
        if not self.rules.between("QUARTER_HOURS", "QUARTER_HOUR_IMBALANCE"):
            results.note(Doubt.NOT_IN_FORCE("unit_cycles"))
            return positions
        points = integrated(self.unit_cycles, self.rules).join(self.units.select("unit", "role"), on="unit", how="left")
        # Only demand is raised, and a plant may well draw power.
        points = points.with_columns(
            pl.col("role").fill_null("sale"),
            tariff=pl.when(_DEMAND).then("tariff"),
            point=0,
            point_type=0,
            unread=False,
        )
        wanted = positions.filter((_MBC.is_null() | pl.col("divided")) & ~(_DEMAND & self._initial))
        rows = _together(self._raised(points).with_columns(method=pl.lit("telemetry"))).filter(_MWH.is_not_null())
        unused = points.filter(~_among(wanted))
        results.note((unused.height, Doubt.READINGS_WIN(set(unused["unit"]))))
        rows = rows.join(wanted, on=KEY, how="semi")
        self._report(rows, 3, results)
        integral = pl.col("integral")
        return (
            positions.join(rows.select(*KEY, integral=rounded(_MWH, 3), added=DOUBTS), on=KEY, how="left")
            .with_columns(
                doubts(DOUBTS, pl.col("added")),
                MBC=pl.coalesce(integral, _MBC),
                divided=pl.col("divided") & integral.is_null(),
            )
            .drop("integral", "added")
        )
