"""Cutting each claim down to what is owed under every reading of the choices that are still open."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from math import prod

import polars as pl

from pipelines.alternatives import Alternatives
from pipelines.stages import STAGE_OF, engine
from transforms.evidence import DOUBTS, Doubt, doubts, worded
from transforms.rulebook.choices import BY_NAME
from transforms.statement.reach import only_relieved, touched
from warehouse.schema import EUROS
from warehouse.store import Draft

MOST_COMBINATIONS = 96
"""An entry that more combinations of readings than this can move is not claimed."""
_ENTRY = ("entry", "start_utc", "period_minutes", "party", "code", "difference_eur")
_Readings = frozenset[tuple[str, int]]


def under_open_choices(rows: pl.DataFrame, day: Alternatives, judged: Callable[[Draft], pl.DataFrame]) -> pl.DataFrame:
    """Add `claim_eur` and `choices` to one day's verdicts. `judged` gives the verdicts on other results."""
    rows = rows.with_row_index("entry")
    owed = dict(rows.filter("claim").select("entry", "difference_eur").rows())
    limits = _least_owed(rows.filter("claim").select(_ENTRY), owed, day, judged) if owed else {}
    rows = rows.with_columns(claim_eur=pl.col("entry").replace_strict(owed, default=None, return_dtype=EUROS))
    if not limits:
        return rows.with_columns(choices=pl.lit(None, pl.String)).drop("entry")
    told = [(entry, " ".join(sorted(names)), _why(owed[entry], names)) for entry, names in limits.items()]
    told_rows = pl.DataFrame(told, {"entry": pl.UInt32, "choices": pl.String, "why": pl.String}, orient="row")
    rows = rows.join(told_rows, on="entry", how="left", maintain_order="left")
    why, claimed = pl.col("why"), pl.col("claim_eur") != 0
    rows = rows.with_columns(
        doubts(DOUBTS, why), claim=claimed.fill_null(False), claim_eur=pl.when(claimed).then("claim_eur")
    )
    warning = pl.when(why.is_null()).then("warning").otherwise(worded(rows)["warning"])
    return rows.with_columns(warning=warning).drop("entry", "why")


def _why(eur: Decimal, names: set[str]) -> str:
    return Doubt.LESS_UNDER_CHOICE(names, f"{abs(eur):.2f}") if eur else Doubt.OPEN_CHOICE(names)


def _least_owed(
    entries: pl.DataFrame, owed: dict[int, Decimal], day: Alternatives, judged: Callable[[Draft], pl.DataFrame]
) -> dict[int, set[str]]:
    """Lower `owed`, and return the choices that lowered each entry.

    Each set of readings is extended by the choices that can touch an entry *under it*, since one reading may be what
    lets another act. Smaller sets come first, and a set is named only if it lowers what they left.
    """
    limits: dict[int, set[str]] = defaultdict(set)
    acting: dict[int, set[str]] = defaultdict(set)
    level: dict[_Readings, set[int]] = {frozenset(): set(owed)}
    while level:
        following: dict[_Readings, set[int]] = {}
        before = dict(owed)
        for readings, numbers in level.items():
            names = {name for name, _ in readings}
            live = entries.filter(pl.col("entry").is_in([entry for entry in numbers if before[entry]]))
            if live.is_empty():
                continue
            last_stage = max((STAGE_OF[code] for code in live["code"]), key=engine.STAGE_NAMES.index)
            draft = day.under(dict(readings), last_stage)
            for entry, eur in _claims_within(live, judged(draft), readings).items() if readings else ():
                eur_held = eur if eur * before[entry] > 0 else Decimal(0)
                if abs(eur_held) < abs(before[entry]):
                    owed[entry] = min(eur_held, owed[entry], key=abs)
                    limits[entry] |= names
            others = (choice for choice in day.rules.open_choices if choice.name not in names)
            for name, hit in touched(live, others, cache(draft.read)).items():
                for entry in hit["entry"]:
                    acting[entry].add(name)
                for reading in range(1, len(BY_NAME[name].readings)):
                    following.setdefault(readings | {(name, reading)}, set()).update(hit["entry"])
        for entry, names in acting.items():
            if owed[entry] and prod(len(BY_NAME[name].readings) for name in names) > MOST_COMBINATIONS:
                owed[entry], limits[entry] = Decimal(0), names
        level = following
    return limits


def _claims_within(entries: pl.DataFrame, verdicts: pl.DataFrame, readings: _Readings) -> dict[int, Decimal]:
    """What other verdicts claim in each entry's time. A longer period's claim cannot be put down to one quarter.

    An overcharge that those readings could only make larger is left out.
    """
    start, eur = pl.col("start_utc"), pl.col("difference_eur")
    end = start + pl.duration(minutes="period_minutes")
    relieved = verdicts.filter(only_relieved(readings)).select("start_utc", "party", "code", overcharge=True)
    entries = (
        entries.with_columns(overcharge=eur > 0).drop("difference_eur").join(relieved, on=relieved.columns, how="anti")
    )
    claims = verdicts.filter("claim").select("party", "code", eur, since=start, until=end)
    within = entries.join(claims, on=("party", "code")).filter(pl.col("since") >= start, pl.col("until") <= end)
    return dict.fromkeys(entries["entry"], Decimal(0)) | dict(within.group_by("entry").agg(eur.sum()).rows())
