"""How near filled telemetry comes to the simulator's settlement: `python -m pipelines.benchmarks.sampling`."""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
import polars as pl
from numpy.random import Generator
from numpy.typing import NDArray

from pipelines.benchmarks.afrr import DAY, PICASSO_DAY, Tables, as_tables
from pipelines.simulator.afrr.closed_loop import generate
from pipelines.simulator.afrr.settlement import ledger, settle
from transforms.afrr.day import settle_afrr
from transforms.afrr.filling import Samples, settle_samples
from transforms.afrr.settlement import IS_ENERGY
from transforms.evidence import is_firm, is_known
from transforms.rulebook import Rulebook

Export = Callable[[pl.DataFrame, Generator], pl.DataFrame]
"""What a control system makes of one party's true cycles."""
_KEY = ("period", "provider", "code")


def _later(rows: pl.DataFrame, seconds: NDArray[np.float64]) -> pl.DataFrame:
    milliseconds = pl.lit(pl.Series(np.rint(seconds * 1000))).cast(int)
    return rows.with_columns(pl.col("time") + pl.duration(milliseconds=milliseconds))


def polled(seconds: int, rows: pl.DataFrame, rng: Generator) -> pl.DataFrame:
    """Each sample shows the last cycle's values, from a random start."""
    elapsed = np.arange(rng.uniform(0, min(seconds, 4)), 4 * (rows.height - 1), seconds)
    return _later(rows[(elapsed // 4).astype(int)], elapsed % 4)


def jittered(seconds: float, rows: pl.DataFrame, rng: Generator) -> pl.DataFrame:
    return _later(rows, rng.uniform(-seconds, seconds, rows.height))


def holed(share: float, longest: int, rows: pl.DataFrame, rng: Generator) -> pl.DataFrame:
    """At that share of the cycles starts a hole of up to `longest` cycles."""
    kept = np.ones(rows.height, bool)
    for first in np.flatnonzero(rng.random(rows.height) < share):
        kept[first : first + rng.integers(1, longest + 1)] = False
    return rows.filter(kept)


def blanked(share: float, rows: pl.DataFrame, rng: Generator) -> pl.DataFrame:
    """The simulator's mode column names only INACTIVO, so a blank in it would say something else."""
    names = [name for name in rows.columns if name == "state" or name.endswith("_mw") or name.startswith("price")]
    return rows.with_columns(pl.when(pl.Series(rng.random(rows.height) >= share)).then(name) for name in names)


EXPORTS: dict[str, Export] = {
    "every 1 s, off the grid": partial(polled, 1),
    "every 5 s": partial(polled, 5),
    "every 10 s": partial(polled, 10),
    "jitter of 0.2 s": partial(jittered, 0.2),
    "0.5 % of rows missing": partial(holed, 0.005, 1),
    "holes of up to 56 s": partial(holed, 0.003, 14),
    "1 % of cells blank": partial(blanked, 0.01),
    "every 10 s, jitter, holes and blanks": lambda rows, rng: blanked(
        0.01, holed(0.005, 2, jittered(1, polled(10, rows, rng), rng), rng), rng
    ),
}


def exported(rows: pl.DataFrame, export: Export, seed: int, party: str = "provider") -> pl.DataFrame:
    rng, parts = np.random.default_rng(seed), rows.partition_by(party) if party in rows else [rows]
    return pl.concat(export(part.sort("time"), rng) for part in parts)


def simulated(day: date, seed: int, hours: int = 2) -> tuple[Tables, pl.DataFrame]:
    """The input tables, and the simulator's true_eur and true_mwh."""
    inputs = generate(day, seed=seed, hours=hours)
    settlement = settle(inputs)
    rows = [(*key, float(eur), float(settlement[day, *key].mwh)) for key, eur in ledger(settlement, day).items()]
    return as_tables(inputs), pl.DataFrame(rows, [*_KEY, "true_eur", "true_mwh"], orient="row")


def beside_the_truth(tables: Tables, truth: pl.DataFrame, day: date, export: Export, seed: int) -> pl.DataFrame:
    """The accounts when the system's cycles and every provider's are exported so, with error_eur and error_mwh."""
    rules, required = Rulebook(tables["parameters"]).on(day), tables["reserve_requirements"]
    system, telemetry = (exported(tables[f"afrr_{n}_cycles"], export, seed + len(n)) for n in ("system", "provider"))
    run = partial(settle_afrr, tables["afrr_offers"], rules=rules, requirements=required, published_offers=True)
    rows = settle_samples(Samples.of(system, telemetry, rules), run).accounts.join(truth, on=_KEY, how="left")
    rows = rows.with_columns(pl.col(pl.Decimal).cast(float), pl.col("true_eur", "true_mwh").fill_null(0))
    return rows.with_columns(
        error_eur=(pl.col("amount_eur") - pl.col("true_eur")).abs().round(2),
        error_mwh=(pl.col("mwh") - pl.col("true_mwh")).abs().round(6),
    )


def measure(seeds: int = 5) -> pl.DataFrame:
    """Errors and margins are in percent of the true euros, over the estimates that have bounds."""
    found = []
    for day in (DAY, PICASSO_DAY):
        for seed in range(seeds):
            tables, truth = simulated(day, seed)
            for name, export in EXPORTS.items():
                found.append(beside_the_truth(tables, truth, day, export, seed).with_columns(export=pl.lit(name)))
    error, margin, true = pl.col("error_eur"), pl.col("margin_eur"), pl.col("true_eur").abs()
    shares = {
        f"{kind}_{name}": (100 * eur.filter(rows).sum() / true.filter(rows).sum()).round(1)
        for kind, rows in (("energy", IS_ENERGY & margin.is_not_null()), ("penalty", ~IS_ENERGY & margin.is_not_null()))
        for name, eur in (("error", error), ("margin", margin))
    }
    entries = pl.concat(found).filter((true > 0) | (pl.col("amount_eur") != 0))
    return entries.group_by("export", maintain_order=True).agg(
        firm=is_firm().sum(),
        firm_and_wrong=(is_firm() & (error > 0)).sum(),
        unknown=(~is_known()).sum(),
        unbounded=(is_known() & ~is_firm() & margin.is_null()).sum(),
        bounded=margin.count(),
        outside=(error > margin).sum(),
        outside_mwh=(pl.col("error_mwh") > pl.col("margin_mwh") + 1e-6).sum(),
        **shares,
    )


if __name__ == "__main__":
    print(measure().write_csv(), end="")
