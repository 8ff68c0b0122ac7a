"""Ways of having less data. None of them may amount to another statement about the day.

Some inputs say something by what they leave out, so these conventions bound what is withheld:

- A list of events speaks for the whole day of the parties that it names, and for a unit's whole BRP. It goes whole or
  by BRP, and is cut in time only together with every other table. A user's list then takes the statement's lines with
  it, and one of REE's sheets loses its first or last columns, since a blank cell says that nothing happened.
- `complete_days` declares the rows to be everyone's. It stays when a whole file or sheet goes, and goes when rows do.
- An absent table of exceptions, or column with a default, means "none", so both stay. So does a mode of INACTIVO,
  which nothing but the `mode` column can tell. The worlds' parameters are all unpublished ones, and may go.
- A step of `provider_programs` holds until the next, so they go by day or by provider.
- A user's ladder of several parties is taken for the market, so it is cut to one party, or to one BRP's parties
  if `my_parties` says that they are the user's. REE's sheets of results are cut to a BRP, declared or not,
  and its offer sheets and sheet 05 to one party.
"""

from datetime import timedelta

import polars as pl

from pipelines.readers.document import USER
from pipelines.simulator.clock import hour_starts
from warehouse.catalogue import TABLES

EVENT_TABLES = {"redispatches", "program_changes", "exchanges", "start_ups", "other_concepts", "tertiary_exceptional"}
# Sheet 30 lists the activations' prices, so a blank in it says that there was none.
EVENT_SHEETS = {"03", "06", "07", "08", "28", "30", "37"}
EXCEPTIONS = {"tertiary_links", "tertiary_limits", "tertiary_safeguards", "ptr_orders", "rcp_fallback"}
LADDERS = {"reserve_offers", "band_offers", "tertiary_offers", "deviation_offers", "afrr_offers"}
INDEXES = {"i90_titles", "i90_sheets", "i90_cells"}
STATEMENT, DECLARATION, IDENTITY, STEPS = "reganecu", "complete_days", "my_parties", "provider_programs"
OPTIONAL_COLUMNS = {
    "afrr_provider_cycles": (("mode",), ("setpoint_mw",), ("ptr_mw",), ("reserve_up_mw", "reserve_down_mw")),
    "afrr_system_cycles": (("target_mw",), ("price_up", "price_down")),
    "rcp_system_cycles": (("frequency_hz",), ("france_deviation_mw",), ("portugal_deviation_mw",), ("prr_mw",)),
    "rcp_zone_cycles": (
        *(("state",), ("crr_mw",), ("deviation_mw",), ("controlled_mw",)),
        *(("high_limit_mw", "low_limit_mw"), ("residual_up_mw", "residual_down_mw")),
    ),
    "band_offers": (("zone",),),
    "party_map": (("provider",), ("brp",), ("role",)),
    "exchanges": (("price",),),
    "start_ups": (("performed",),),
    "demand_response": (("unavailable_mw",), ("failed_share",)),
}
HOUR = timedelta(hours=1)


def label(table, part):
    """What a user would call a file: `meter_readings`, `sheet 07` or `liquicomun C2`."""
    return f"sheet {part}" if table == "i90" else f"{table} {part}" if table == "liquicomun" else table


def _party_column(table):
    names = ("code",) if table == "party_map" else ("unit", "provider", "zone", "party")
    return next((name for name in names if name in TABLES[table].schema), None)


def _is_events(table, part):
    return table in EVENT_TABLES or (table == "i90" and part in EVENT_SHEETS)


class Withholder:
    """Takes inputs out of a slice, on the given days or on all, and lists what it took in `taken`."""

    def __init__(self, warehouse, world):
        self.warehouse, self.world, self.taken = warehouse, world, []

    def slots(self, *labels, days=None):
        """The parts that hold data, as opposed to statements, declarations and exceptions."""
        return [
            (day, table, part)
            for day, table, part in self.warehouse.inputs()
            if table not in {STATEMENT, DECLARATION, IDENTITY, *EXCEPTIONS, *INDEXES}
            and (not labels or label(table, part) in labels)
            and (days is None or day in days)
        ]

    def owner(self, code):
        return self.world.owners.get(code, code)

    def parties(self, slots):
        held = (self.warehouse.read(table, day, part)[_party_column(table)] for day, table, part in slots)
        return sorted({code for codes in held for code in codes.drop_nulls().unique()})

    def files(self, *labels, days=None):
        self._note(", ".join(labels), days)
        for slot in self.slots(*labels, days=days):
            self.warehouse.edit(*slot, lambda _: None)

    def files_but(self, *labels):
        self.files(*sorted({label(*slot[1:]) for slot in self.slots()} - set(labels)))

    def values(self, table, column, values, days=None):
        """Some indicators, families of liquicomun or parameters: each of them is a file, or has one."""
        self._note(f"{table} {', '.join(map(str, values))}", days)
        for slot in (slot for slot in self.slots(days=days) if slot[1] == table):
            self.warehouse.edit(*slot, lambda rows: rows.filter(~pl.col(column).is_in(values)))

    def columns(self, table, names, days=None):
        self._note(f"{table}.{', '.join(names)}", days)
        blanks = [pl.when(pl.col(name) == "INACTIVO" if name == "mode" else False).then(name) for name in names]
        for slot in self.slots(table, days=days):
            self.warehouse.edit(*slot, lambda rows: rows.with_columns(blanks))

    def parties_but(self, code, *labels, days=None, whole_brp=False):
        """Keep one party, or all those of its BRP, in the named tables or else in every one."""
        self._note(f"all parties but {code}{' and its BRP' * whole_brp} in {', '.join(labels) or 'every table'}", days)
        if whole_brp:
            mine = {code, *(other for other in self.world.owners if self.owner(other) == self.owner(code))}
            rows = pl.DataFrame({"code": sorted(mine), "simulated": True})
            self.warehouse.edit(None, IDENTITY, USER, lambda held: pl.concat([held, rows]).unique())
        for slot in self.slots(*labels, days=days):
            _, table, part = slot
            if not (column := _party_column(table)) or table in ("parameters", "programming_units"):
                continue
            kept = [code]
            if whole_brp or _is_events(table, part) or table == "party_map":
                kept = [other for other in self.parties([slot]) if self.owner(other) == self.owner(code)]
            if (table in LADDERS and not whole_brp) or (table == "i90" and part not in EVENT_SHEETS):
                kept = [code] if code in kept else kept[:1]
            self._rows(slot, pl.col(column).is_in(kept) | pl.col(column).is_null())

    def party(self, code, *labels):
        self._note(f"{code} in {', '.join(labels)}")
        for slot in self.slots(*labels):
            self._rows(slot, pl.col(_party_column(slot[1])) != code)

    def stretch(self, start, end, *labels, keep=False, events=False):
        """Withhold what lies between two instants or, with `keep`, everything else.

        A user's lists of events stay whole unless `events` asks for them too.
        """
        span = f"{start:%d %H:%M:%S} to {end:%d %H:%M:%S} UTC"
        self._note(f"{'all but ' * keep}{span} in {', '.join(labels) or 'every table'}{' and the statement' * events}")
        first = pl.col("start_utc")
        last = first + pl.duration(minutes="period_minutes")
        kept = (first >= start) & (last <= end) if keep else (last <= start) | (first >= end)
        for slot in self.slots(*labels):
            _, table, part = slot
            if table == "i90" and part in EVENT_SHEETS:
                self._sheet_columns(slot, kept)
            elif "start_utc" in TABLES[table].schema and (events or table not in EVENT_TABLES):
                self._rows(slot, kept)
            elif "time" in TABLES[table].schema and table != STEPS:
                self._rows(slot, pl.col("time").is_between(start, end, closed="right") == keep)
        for slot in self.warehouse.inputs() if events else ():
            if slot[1] == STATEMENT:
                self.warehouse.edit(*slot, lambda lines: lines.filter(kept))

    def _sheet_columns(self, slot, kept):
        """Cut a sheet of events to the hours kept, unless that would leave a hole in it."""
        day, _, part = slot
        hours = self.world.hours[day]
        starts = pl.DataFrame({"hour": hours, "start_utc": [hour_starts(day)[hour] for hour in hours]})
        left = starts.with_columns(period_minutes=60).filter(kept)["hour"].to_list()
        if not left:
            self._rows(slot, kept)
            self.warehouse.edit(*slot, lambda _: None)
            return
        if len(left) == len(hours) or left != [hour for hour in hours if left[0] <= hour <= left[-1]]:
            return
        self._rows(slot, kept)
        if "first_period" in TABLES["i90_sheets"].schema:
            cut, per_hour = pl.col("sheet") == int(part), 60 // pl.col("period_minutes")
            ends = {
                "first_period": pl.max_horizontal("first_period", (left[0] - 1) * per_hour + 1),
                "last_period": pl.min_horizontal("last_period", left[-1] * per_hour),
            }
            columns = {name: pl.when(cut).then(period).otherwise(name) for name, period in ends.items()}
            for index in self.warehouse.inputs():
                if index[:2] == (day, "i90_sheets"):
                    self.warehouse.edit(*index, lambda rows: rows.with_columns(**columns))

    def day(self, day):
        """Its statement stays, so that nothing may be claimed on it either."""
        self._note(f"everything of {day}")
        for slot in self.warehouse.inputs():
            if slot[0] == day and slot[1] != STATEMENT:
                self.warehouse.edit(*slot, lambda _: None)

    def round(self, name):
        self._note(f"the prices and readings of round {name}")
        for slot in self.slots():
            if "round" in TABLES[slot[1]].schema:
                self.warehouse.edit(*slot, lambda rows: rows.filter(pl.col("round").ne_missing(name)))

    def _rows(self, slot, kept):
        if self.warehouse.edit(*slot, lambda rows: rows.filter(kept)):
            for day in self.world.days if slot[0] is None else [slot[0]]:
                self.warehouse.edit(day, DECLARATION, USER, lambda _: None)

    def _note(self, what, days=None):
        self.taken.append(what + "".join(f" on {day}" for day in days or ()))


def withhold_at_random(rng, take):
    """Half of the slices lack one thing, and the others up to four."""
    wanted = rng.choice((1, 1, 1, 1, 2, 2, 3, 4))
    while len(take.taken) < wanted and take.slots():
        days = [rng.choice(take.world.days)] if len(take.world.days) > 1 and rng.random() < 0.3 else None
        [draw] = rng.choices(list(_DRAWS), _DRAWS.values())
        draw(rng, take, days)


def _labels(slots):
    return sorted({label(table, part) for _, table, part in slots})


def _some(rng, choices):
    """Mostly one, but at times many."""
    return rng.sample(choices, rng.choice((1, 1, rng.randint(1, len(choices)))))


def _files(rng, take, days):
    if labels := _labels(take.slots(days=days)):
        take.files(*_some(rng, labels), days=days)


def _values(rng, take, days):
    columns = {"indicators": "indicator", "liquicomun": "family", "parameters": "name"}
    if slots := [slot for slot in take.slots(days=days) if slot[1] in columns]:
        day, table, part = rng.choice(slots)
        held = sorted(take.warehouse.read(table, day, part)[columns[table]].unique())
        take.values(table, columns[table], _some(rng, held), days)


def _columns(rng, take, days):
    if tables := sorted({table for _, table, _ in take.slots(days=days) if table in OPTIONAL_COLUMNS}):
        table = rng.choice(tables)
        take.columns(table, [name for names in _some(rng, OPTIONAL_COLUMNS[table]) for name in names], days)


def _with_parties(take, days):
    return [s for s in take.slots(days=days) if _party_column(s[1]) and s[1] not in ("parameters", "programming_units")]


def _one_party_in_one_table(rng, take, days):
    if labels := _labels(_with_parties(take, days)):
        chosen = rng.choice(labels)
        if parties := take.parties(take.slots(chosen, days=days)):
            take.parties_but(rng.choice(parties), chosen, days=days)


def _one_party_everywhere(rng, take, days):
    if (slots := _with_parties(take, days)) and (parties := take.parties([rng.choice(slots)])):
        take.parties_but(rng.choice(parties), days=days, whole_brp=True)


def _hours(rng, take):
    starts = take.world.hour_starts()
    first = rng.randrange(len(starts))
    return starts[first], starts[rng.randrange(first, min(len(starts), first + len(starts) // 2))] + HOUR


def _stretch_in_one_table(rng, take, _days):
    """Telemetry may lack any seconds; other tables lack whole periods."""
    timed = (s for s in take.slots() if {"time", "start_utc"} & set(TABLES[s[1]].schema) and s[1] != STEPS)
    if labels := _labels(slot for slot in timed if not _is_events(*slot[1:])):
        chosen, (start, end) = rng.choice(labels), _hours(rng, take)
        step = timedelta(seconds=4 if chosen.endswith("_cycles") and rng.random() < 0.6 else 900)
        start += step * rng.randrange(HOUR // step)
        short = rng.random() < 0.5
        take.stretch(start, start + step * rng.randint(1, 3) if short else end, chosen, keep=rng.random() < 0.3)


def _stretch_everywhere(rng, take, _days):
    """A start-up's cost is spread over its rows, so no part of them says the same as all."""
    events = rng.random() < 0.5 and bool(take.slots(*EVENT_TABLES)) and not take.slots("start_ups")
    take.stretch(*_hours(rng, take), keep=rng.random() < 0.5, events=events)


def _neighbour(rng, take, _days):
    if len(take.world.days) > 1:
        take.day(rng.choice(take.world.days))


def _round(rng, take, _days):
    if len(take.world.rounds) > 1:
        take.round(rng.choice(take.world.rounds))


_DRAWS = {
    _files: 5,
    _values: 3,
    _columns: 3,
    _one_party_in_one_table: 4,
    _one_party_everywhere: 2,
    _stretch_in_one_table: 5,
    _stretch_everywhere: 2,
    _neighbour: 1,
    _round: 5,
}
