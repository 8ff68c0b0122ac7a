"""`what-if`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pipelines import exports
from pipelines.api import Cuadre
from pipelines.cli.display import counted, euros, table
from pipelines.cli.spans import asked_span
from pipelines.what_if import WhatIf
from warehouse.files import write_atomically

_ROWS_SHOWN = 20
_AMOUNTS = ("baseline_eur", "scenario_eur", "change_eur")


def what_if(arguments: Namespace) -> int:
    if arguments.out:
        exports.check_suffix(arguments.out)
    result = Cuadre(arguments.home, quiet=False).what_if(*asked_span(arguments), changes=arguments.changes)
    sections = ["SIMULATED data, not REE's."] * result.simulated + [*_prices(result.prices), *_revenue(result.revenue)]
    if result.notes:
        sections.append("\n  ".join(["Notes", *result.notes]))
    print("\n\n".join(sections))
    if arguments.out:
        print(f"Saved {' and '.join(map(str, _save(result, arguments.out)))}", file=sys.stderr)
    return 0


def _prices(prices: pl.DataFrame) -> Iterator[str]:
    changed = prices.filter(
        pl.col("baseline_price").ne_missing(pl.col("scenario_price"))
        | pl.col("baseline_mw").ne_missing(pl.col("scenario_mw"))
    )
    title = f"Price or volume changes in {changed.height:,} of {counted(prices.height, 'clearing')}"
    if changed.is_empty():
        yield f"{title}."
        return
    largest = changed.sort(pl.col("price_change").abs(), descending=True, nulls_last=True, maintain_order=True)
    shown = largest.head(_ROWS_SHOWN).with_columns(
        activation=pl.concat_str("activation", "quarter", separator=" ", ignore_nulls=True)
    )
    headers = ("day", "market", "period", "dir.", "activation", "baseline", "scenario", "change", "base MW", "new MW")
    cut = "; the largest are below, and --out saves all" * (changed.height > shown.height)
    yield f"{title}{cut}\n{table(headers, shown.drop('quarter').rows())}"


def _revenue(revenue: pl.DataFrame) -> Iterator[str]:
    sums = [pl.when(pl.col(name).has_nulls().not_()).then(pl.col(name).sum()) for name in _AMOUNTS]
    parties = revenue.group_by("market", "party").agg(sums).sort("market", "party")
    largest = parties.sort(pl.col("change_eur").abs(), descending=True, nulls_last=True, maintain_order=True)
    totals = revenue.group_by("market").agg(pl.lit("all parties").alias("party"), *sums).sort("market")
    unmoved = pl.col("change_eur").eq_missing(0) & (parties.height > _ROWS_SHOWN)
    shown = largest.filter(~unmoved).head(_ROWS_SHOWN)
    rows = ((market, party, *map(euros, amounts)) for market, party, *amounts in (*shown.rows(), *totals.rows()))
    cut = f": the largest changes among {parties.height:,} parties" * (parties.height > shown.height)
    yield f"Revenue, €{cut}\n{table(('market', 'party', 'baseline', 'scenario', 'change'), rows)}"


def _save(result: WhatIf, path: Path) -> list[Path]:
    if path.suffix.lower() == ".xlsx":
        notes = pl.DataFrame({"note": ["Simulated data"] * result.simulated + result.notes}, {"note": pl.String})
        write_atomically(
            path, exports.to_workbook({"revenue": result.revenue, "prices": result.prices, "notes": notes})
        )
        return [path]
    beside = path.with_stem(f"{path.stem}-prices")
    exports.save(result.revenue, path)
    exports.save(result.prices, beside)
    return [path, beside]
