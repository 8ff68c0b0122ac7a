"""The law: less data never gives another firm amount, a finding or a claim."""

from collections import defaultdict
from decimal import Decimal
from random import Random
from typing import NamedTuple

import polars as pl

from pipelines.disputes.reconciliation import reconcile
from pipelines.readers.reganecu import Statement
from tests.law.withholding import Withholder, withhold_at_random

FIRM = pl.col("basis").is_in(("recomputed", "published"))
_SHOWN = ("day", "period", "party", "code", "item", "round", "basis", "amount_eur")


class Breach(NamedTuple):
    kind: str
    """`amount`, `entry`, `finding` or `claim`; on whole inputs also `doubt`, and `crash` in a sweep."""
    text: str


class Trial(NamedTuple):
    world: str
    seed: int | str
    withheld: list[str]
    breaches: list[Breach]

    def report(self, rows=3):
        """The first few breaches of each kind."""
        lines = [f"{self.world}, seed {self.seed}: without {'; '.join(self.withheld) or 'nothing'}"]
        for kind in sorted({breach.kind for breach in self.breaches}):
            texts = [breach.text for breach in self.breaches if breach.kind == kind]
            lines += [f"    {kind}: {text}" for text in texts[:rows]]
            lines += [f"    {kind}: and {len(texts) - rows} more"] if texts[rows:] else []
        return "\n".join(lines)


def trial(loaded, seed):
    """One random slice. Most run a single day, whose neighbour is then loaded but has no results of its own."""
    rng, days = Random(f"{loaded.name} {seed}"), loaded.world.days
    with loaded.copy() as warehouse:
        take = Withholder(warehouse, loaded.world)
        withhold_at_random(rng, take)
        if len(days) > 1 and rng.random() < 0.7:
            days = [rng.choice(days)]
            take.taken.append(f"a run of any day but {days[0]}")
        warehouse.run(days)
        return Trial(loaded.name, seed, take.taken, breaches(loaded, warehouse, days))


def breaches(loaded, warehouse, days):
    found = list(_wrong_entries(loaded, warehouse.results("ledger", days)))
    for row in warehouse.results("findings", days).to_dicts():
        shown = ("day", "period", "check_name", "direction", "party", "recomputed", "published", "cause")
        found.append(Breach("finding", _text(row, shown)))
    for name in loaded.world.rounds:
        held = (part for day in days for part, _ in warehouse.manifest(day).parts("reganecu"))
        if not any(Statement.of(part).round == name for part in held):
            continue
        for row in reconcile(warehouse, days, name).rows.filter("claim").to_dicts():
            shown = ("day", "period", "round", "party", "code", "status", "basis", "statement_eur", "ledger_eur")
            found.append(Breach("claim", _text(row, shown)))
    return found


def _text(row, names):
    values = " ".join(f"{name}={row[name]}" for name in names if row.get(name) is not None)
    return f"{values} [{row['warning']}]" if row.get("warning") else values


def by_code(ledger, world):
    """Rows by day, round, period, party and code. An entry of no round stands for the latest."""
    groups = defaultdict(list)
    for row in ledger.to_dicts():
        groups[row["day"], row.get("round") or world.rounds[-1], row["period"], row["party"], row["code"]].append(row)
    return dict(groups)


def margin_eur(row):
    """How far REE's rounded energy times its rounded price may lie from the amount settled cycle by cycle.

    A share of the system's costs is held to the margin that it states.
    """
    if row["code"] in ("CFBANDES", "CFSRADDES", "OPCSA", "DCCSA"):
        return row["margin_eur"] or 0
    if row["basis"] != "published" or row["code"] not in ("DCSEC", "OPSEC"):
        return 0
    return abs(row["quantity"]) * Decimal("0.005") + abs(row["price"]) * Decimal("0.0005") + Decimal("0.01")


def _wrong_entries(loaded, ledger):
    """The truth is the whole inputs' firm entry or, where they give none, the simulator's total for the code."""
    for key, rows in by_code(ledger.filter(FIRM), loaded.world).items():
        day, name, *entry = key
        due = loaded.world.due.get((day, name), {}).get(tuple(entry))
        whole = {(row["period_minutes"], row["item"]): row for row in loaded.entries.get(key, ())}
        items = {(row["period_minutes"], row["item"]): row for row in rows}
        if items.keys() <= whole.keys() and all(whole[item]["basis"] != "estimated" for item in items):
            pairs = [([row], whole[item]["amount_eur"], margin_eur(whole[item])) for item, row in items.items()]
        elif items.keys() < whole.keys():
            # The simulator has no items, and a part of a code's total cannot be judged by the total.
            pairs = []
        else:
            pairs = [(rows, due or 0, 0)]
        for held, right_eur, margin in pairs:
            if abs(sum(row["amount_eur"] for row in held) - right_eur) > margin + sum(map(margin_eur, held)):
                text = f"{_text(held[0], _SHOWN)} right={right_eur}"
                yield Breach("entry" if due is None else "amount", text)


def departures(loaded):
    """Where the whole inputs' firm entries are not the simulator's."""
    for (day, name, *entry), rows in loaded.entries.items():
        due = loaded.world.due[day, name].get(tuple(entry), 0)
        firm = all(row["basis"] != "estimated" for row in rows)
        if firm and abs(sum(row["amount_eur"] for row in rows) - due) > sum(map(margin_eur, rows)):
            yield Breach("amount", f"{_text(rows[0], _SHOWN)} simulator={due}")


def doubted(loaded):
    """Each code of which whole inputs leave more than a quarter of the entries, and more than two, short of firm."""
    world, counts = loaded.world, defaultdict(lambda: [0, 0])
    for day in world.days:
        for (period, party, code), eur in world.due[day, world.rounds[-1]].items():
            if eur and code not in loaded.unsettled:
                rows = loaded.entries.get((day, world.rounds[-1], period, party, code), ())
                counts[code][bool(rows) and all(row["basis"] != "estimated" for row in rows)] += 1
    for code, (lacking, firm) in sorted(counts.items()):
        if lacking > max(2, (lacking + firm) // 4):
            yield Breach("doubt", f"only {firm} of {lacking + firm} entries of {code} are firm")
    if not any(firm for _, firm in counts.values()):
        yield Breach("doubt", "nothing is firm")


def whole_trial(loaded):
    """Whole inputs must agree with the simulator, and be firm almost everywhere."""
    accusations = [b for b in breaches(loaded, loaded.whole, loaded.world.days) if b.kind in ("finding", "claim")]
    return Trial(loaded.name, "whole", [], [*departures(loaded), *doubted(loaded), *accusations])
