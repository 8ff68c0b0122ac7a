"""How newly read rows take the place of those that a day already holds."""

import polars as pl

from pipelines.loading.reissues import AREA, latest_issue
from pipelines.readers.document import USER, Batch
from transforms.market_time import midnight_utc
from warehouse.catalogue import TABLES
from warehouse.store import Draft


def apply(draft: Draft, batches: list[tuple[Batch, str]]) -> list[str]:
    """Apply (batch, raw file's hash) pairs of one day in order. Returns what the user should know.

    Rows equal to those held change nothing.
    """
    batches, notices = latest_issue(draft, batches)
    pending: dict[tuple[str, str], pl.DataFrame] = {}
    sources = draft.manifest.sources
    previous = None
    for batch, source in batches:
        if batch.rows is None or batch.part is None:
            held = {part for part, _ in draft.manifest.parts(batch.table)} | {p for t, p in pending if t == batch.table}
            for part in held if batch.part is None else [batch.part]:
                draft.drop(batch.table, part)
                pending.pop((batch.table, part), None)
            continue
        slot, table = (batch.table, batch.part), TABLES[batch.table]
        if previous is not None and (batch.table, batch.part) == (previous.table, USER) and batch.rows is previous.rows:
            # A user's files given together share their rows, and each is a source of them.
            sources["/".join(slot)] = list(dict.fromkeys([*sources["/".join(slot)], source]))
            continue
        new, previous = (table.conform if table.snapshots else table.typed)(batch.rows), batch
        kept = table.empty()
        if table.stamped_at_end:
            kept = _kept_cycles(pending[slot] if slot in pending else draft.read(*slot), new, batch)
        elif table.replace_by:
            kept = _kept(pending[slot] if slot in pending else draft.read(*slot), new, batch)
        pending[slot] = pl.concat([kept, new.clear() if table.snapshots and _repeats_last(kept, new) else new])
        earlier = sources.get("/".join(slot), []) if kept.height else []
        sources["/".join(slot)] = [*(digest for digest in earlier if digest != source), source]
    for (name, part), rows in pending.items():
        if name == "liquicomun" and rows.is_empty():
            draft.drop(name, part)
            continue
        stored, slot_name = draft.put(name, part, rows), f"{name}/{part}"
        before = draft.base.files.get(slot_name)
        if before and (before == draft.manifest.files[slot_name] or draft.read_files(name, [before]).equals(stored)):
            draft.manifest.files[slot_name] = before
            sources[slot_name] = draft.base.sources.get(slot_name, [])
    return notices


def _repeats_last(held: pl.DataFrame, snapshot: pl.DataFrame) -> bool:
    earlier = held.filter(pl.col("valid_from") < snapshot["valid_from"][0], simulated=snapshot["simulated"][0])
    last = earlier.filter(pl.col("valid_from") == pl.col("valid_from").max())
    return last.drop("valid_from").equals(snapshot.drop("valid_from"))


def _kept_cycles(held: pl.DataFrame, new: pl.DataFrame, batch: Batch) -> pl.DataFrame:
    """A day's closing cycle is stamped at midnight, so it often comes in the next day's file.

    It and the rest of the day are therefore replaced apart, each only by rows of its own kind.
    """
    closes = (pl.col("time") == midnight_utc(pl.col("day") + pl.duration(days=1))).alias("closes")
    party = TABLES[batch.table].replace_by
    replaced = new.select(*party, closes, replaced=True).unique()
    outside = ~pl.col("time").is_between(*batch.span) if batch.span else pl.lit(False)
    marked = held.with_columns(closes).join(replaced, on=[*party, "closes"], how="left", maintain_order="left")
    return marked.filter(pl.col("replaced").is_null() | outside).drop("closes", "replaced")


def _kept(held: pl.DataFrame, new: pl.DataFrame, batch: Batch) -> pl.DataFrame:
    subject = list(TABLES[batch.table].replace_by)
    if batch.withdraws:
        return held.filter(pl.col(subject[0]) != batch.withdraws)
    if "geo_id" in held.columns:
        held, new, subject = held.with_columns(AREA), new.with_columns(AREA), [*subject, "area"]
    replaced = new.select(*subject, replaced=True).unique()
    outside = pl.lit(False)
    if batch.span is not None:
        ends = pl.col("start_utc") + pl.duration(minutes=pl.col("period_minutes"))
        outside = (ends <= batch.span[0]) | (pl.col("start_utc") >= batch.span[1])
    marked = held.join(replaced, on=subject, how="left", nulls_equal=True)
    return marked.filter(pl.col("replaced").is_null() | outside).select(TABLES[batch.table].schema.names())
